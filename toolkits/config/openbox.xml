<?xml version="1.0" encoding="UTF-8"?>
<!-- Super and the right button resize a window, as in weston. Nothing moves or pops up by itself. -->
<openbox_config xmlns="http://openbox.org/3.4/rc">
  <theme><animateIconify>no</animateIconify></theme>
  <resize><drawContents>yes</drawContents><popupShow>Never</popupShow></resize>
  <keyboard><keybind key="W-S-m"><action name="ToggleMaximize"/></keybind></keyboard>
  <mouse>
    <context name="Frame"><mousebind button="W-Right" action="Drag"><action name="Resize"/></mousebind></context>
  </mouse>
</openbox_config>
