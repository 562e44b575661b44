id: softphy_microack_loop_source
label: Micro-ACK Loop Source
category: '[SoftPHY]/Micro-ACK'
flags: [python]

parameters:
- {id: feedback_delay, label: Feedback Delay (s), dtype: real, default: 17.5e-6}

inputs:
- {domain: message, id: loop}

outputs:
- {domain: stream, label: feedback, dtype: complex}
- {domain: message, id: stats, optional: true}

asserts:
- ${ 8e-6 <= feedback_delay <= 0.1 }

templates:
  imports: from gnuradio import softphy
  make: softphy.microack_loop_source(feedback_delay=${feedback_delay})

documentation: |-
  Gives back what a Micro-ACK Loop Sink took, sample for sample, after some silence.

  Feedback Delay: the same as the sender's. The receiver takes 7.5 us of it, and the silence is the rest: 20 samples for 17.5 us.

  Only so many samples are ever in the loop. Blocks in it must hold back fewer than that, which rules out FFT filters and vectors. Adders, rotators and FIR filters are fine.

file_format: 1
