id: softphy_frame_sink
label: QT GUI Frame Sink
category: '[SoftPHY]'
flags: [python, need_qt_gui]

parameters:
- {id: title, label: Title, dtype: string, default: '', hide: part}
- {id: gui_hint, label: GUI Hint, dtype: gui_hint, hide: part}

inputs:
- {domain: message, id: frames}
- {domain: message, id: stats, optional: true}

templates:
  imports: from gnuradio.softphy import qtgui as softphy_qtgui
  make: |-
    softphy_qtgui.frame_sink(title=${title})
    self._${id}_win = self.${id}.qwidget()
    ${gui_hint() % ('self._%s_win' % id)}

documentation: |-
  Shows the latest frames, newest first, coloured by their hints: red where the receiver promises nothing, and blue where it is sure.

  Connect a receiver's "frames" and "stats" ports. The counters keep moving when nothing decodes: samples without preambles mean no signal or the wrong channel, and bad headers mean a weak one.

file_format: 1
