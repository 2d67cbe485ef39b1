// A Qt Quick window that draws on demand. The argument `--animate` turns its tile by the clock.
import QtQuick

Window {
    title: "Qt 6"
    width: 400
    height: 300
    color: "#f6f5f4"
    visible: true

    Rectangle {
        anchors.fill: parent
        anchors.margins: 40
        radius: 16
        focus: true
        Keys.onEscapePressed: Qt.quit()
        gradient: Gradient {
            orientation: Gradient.Horizontal
            GradientStop { position: 0; color: "#e01b24" }
            GradientStop { position: 1; color: "#1c71d8" }
        }

        Text { anchors.centerIn: parent; color: "white"; text: "Red to blue" }

        NumberAnimation on rotation {
            running: Qt.application.arguments.includes("--animate")
            from: 0
            to: 360
            duration: 4000
            loops: Animation.Infinite
        }
    }
}
