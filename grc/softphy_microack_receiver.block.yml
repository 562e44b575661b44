id: softphy_microack_receiver
label: Micro-ACK Receiver
category: '[SoftPHY]/Micro-ACK'
flags: [python]

parameters:
- {id: address, label: Address, dtype: int, default: '2'}

inputs:
- {domain: stream, label: forward, dtype: complex}

outputs:
- {domain: stream, label: feedback, dtype: complex}
- {domain: message, id: app_out, optional: true}
- {domain: message, id: stats, optional: true}

asserts:
- ${ 0 <= address <= 255 }

templates:
  imports: from gnuradio import softphy
  make: softphy.microack_receiver(address=${address})

documentation: |-
  Receives the frames of a Micro-ACK Sender whose Peer is this Address, and answers every five symbols with ACK, NACK or EOS.

  forward: 20 MS/s. feedback: 2 MS/s, one sample for every ten of forward.
  app_out: packets, exactly and once each, with their "source" and "time".

file_format: 1
