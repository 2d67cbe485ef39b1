"""A GTK 4 window that draws on demand, with its own title bar and shadow. `--animate` turns its tile by the clock."""

import sys

import gi

gi.require_version("Gtk", "4.0")
from gi.repository import GLib, Gtk

STYLE = """
.tile { margin: 40px; border-radius: 16px; color: white; background: linear-gradient(to right, #e01b24, #1c71d8); }
.turning { animation: turn 4s linear infinite; }
@keyframes turn { to { transform: rotate(1turn); } }
"""


def main() -> None:
    window = Gtk.Window(title="GTK 4", default_width=400, default_height=300, titlebar=Gtk.HeaderBar())
    style = Gtk.CssProvider()
    style.load_from_string(STYLE)
    Gtk.StyleContext.add_provider_for_display(window.get_display(), style, Gtk.STYLE_PROVIDER_PRIORITY_APPLICATION)
    window.set_child(
        Gtk.Label(label="Red to blue", css_classes=["tile", "turning"] if "--animate" in sys.argv else ["tile"])
    )
    keys = Gtk.ShortcutController()
    keys.add_shortcut(Gtk.Shortcut.new(Gtk.ShortcutTrigger.parse_string("Escape"), Gtk.NamedAction.new("window.close")))
    window.add_controller(keys)
    window.present()
    while Gtk.Window.get_toplevels().get_n_items():
        GLib.MainContext.default().iteration(True)


main()
