id: softphy_microack_loop_sink
label: Micro-ACK Loop Sink
category: '[SoftPHY]/Micro-ACK'
flags: [python]

parameters: []

inputs:
- {domain: stream, label: feedback, dtype: complex}

outputs:
- {domain: message, id: loop}

templates:
  imports: from gnuradio import softphy
  make: softphy.microack_loop_sink()

documentation: |-
  GNU Radio forbids cycles of streams. To simulate micro-ACK, end the receiver's feedback stream here, and connect "loop" to a Micro-ACK Loop Source, which feeds the sender.

file_format: 1
