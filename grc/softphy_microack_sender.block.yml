id: softphy_microack_sender
label: Micro-ACK Sender
category: '[SoftPHY]/Micro-ACK'
flags: [python]

parameters:
- id: encoding
  label: Encoding
  dtype: int
  default: '4'
  options: ['0', '1', '2', '3', '4', '5', '6', '7']
  option_labels: [6 Mbit/s, 9 Mbit/s, 12 Mbit/s, 18 Mbit/s, 24 Mbit/s, 36 Mbit/s, 48 Mbit/s, 54 Mbit/s]
- {id: address, label: Address, dtype: int, default: '1'}
- {id: peer, label: Peer, dtype: int, default: '2'}
- {id: feedback_delay, label: Feedback Delay (s), dtype: real, default: 17.5e-6}
- {id: attempts, label: Attempts, dtype: int, default: '7', hide: part}
- {id: seed, label: Seed, dtype: raw, default: None, hide: part}
- id: mode
  label: Mode
  dtype: string
  default: combining
  options: [combining, paper]
  option_labels: [Combining, "The paper's"]
  hide: part
- {id: version, label: Format Version, dtype: int, default: '2', hide: part}
- {id: threshold_dbfs, label: Busy Threshold (dBFS), dtype: raw, default: None, hide: part}

inputs:
- {domain: stream, label: feedback, dtype: complex}
- {domain: stream, label: sensed, dtype: complex, vlen: 10, optional: true}
- {domain: message, id: app_in}

outputs:
- {domain: stream, label: forward, dtype: complex}
- {domain: message, id: failed, optional: true}
- {domain: message, id: stats, optional: true}

asserts:
- ${ 0 <= encoding <= 7 }
- ${ 0 <= address <= 255 and 0 <= peer <= 255 }
- ${ 8e-6 <= feedback_delay <= 0.1 }
- ${ 1 <= attempts <= 255 }
- ${ version in (1, 2) }
- ${ seed is None or seed >= 0 }

templates:
  imports: from gnuradio import softphy
  make: >-
    softphy.microack_sender(encoding=${encoding}, address=${address}, peer=${peer},
    feedback_delay=${feedback_delay}, attempts=${attempts}, seed=${seed},
    mode=${mode}, version=${version}, threshold_dbfs=${threshold_dbfs})
  callbacks:
  - set_encoding(${encoding})

documentation: |-
  Sends packets of up to 4087 bytes over OFDM, listens to the receiver while each frame is in the air, and appends what was lost.

  feedback: 2 MS/s. forward: 20 MS/s, ten samples for each one of feedback.
  sensed: optional, for carrier sense. What this sender's antenna hears on the forward channel, in vectors of 10.
  app_in: packets. When they end, the block ends with the last outcome.
  failed: packets that were refused or given up, with a "reason".

  Feedback Delay: from the end of a group to the arrival of its answer, right to within 4 us. In a simulation, give the Micro-ACK Loop Source the same. USB radios are far too slow for micro-ACK to pay.
  Attempts: frames that a packet may take.
  Mode: Combining keeps groups from frame to frame, adds up their copies, and lowers the rate of a packet that does not get through.
  Format Version: 1 only for a receiver that knows no other. With several senders it can report a lost packet as delivered.
  Busy Threshold: for the sensed input. None is 3 dB above the noise.
  Seed: of the backoff and the sequence numbers. None differs in each run.

file_format: 1
