id: softphy_trace_sink
label: Trace Sink
category: '[SoftPHY]'
flags: [python]

parameters:
- id: filename
  label: File
  dtype: file_save
  default: frames.trace
- id: phy
  label: Radio
  dtype: enum
  options: ['802154', '80211', dqpsk]
  option_labels: [IEEE 802.15.4, IEEE 802.11, DQPSK]
- id: truth
  label: Truth
  dtype: bool
  default: 'False'
- id: sender
  label: Sender's Name
  dtype: string
  default: ''
  hide: part
- id: receiver
  label: Receiver's Name
  dtype: string
  default: ''
  hide: part

inputs:
- {domain: message, id: in}
- {domain: message, id: sent, hide: '${ not truth }'}

outputs:
- {domain: message, id: stats, optional: true}

asserts:
- ${ len(filename) > 0 }

templates:
  imports: from gnuradio import softphy
  make: softphy.trace_sink(filename=${filename}, phy="${phy}", truth=${truth}, sender=${sender}, receiver=${receiver})

documentation: |-
  Records frames with their hints as a trace, over which "softphy replay" compares link schemes. Connect a receiver's "frames" port to "in".

  File: an older trace is replaced; any other file is refused.
  Truth: adds the port "sent". Give it the PDUs that go to the transmitter, and the trace will also hold what each frame really was, and the frames that were never heard. Frames are matched by their contents, so the two ends need no common clock.
  Sender's Name, Receiver's Name: tell the links apart when traces are joined.

file_format: 1
