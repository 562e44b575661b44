id: softphy_combiner
label: Soft Combiner
category: '[SoftPHY]'
flags: [python]

parameters:
- id: phy
  label: Radio
  dtype: enum
  options: ['802154', '80211', dqpsk]
  option_labels: [IEEE 802.15.4, IEEE 802.11, DQPSK]
- {id: num_inputs, label: Inputs, dtype: int, default: '2', hide: part}
- {id: budget, label: Wrong-Repair Budget, dtype: raw, default: None, hide: part}
- {id: timeout, label: Timeout (s), dtype: real, default: '1.0'}
- {id: capacity, label: Capacity (copies), dtype: int, default: '256', hide: part}
- {id: single, label: Repair Single Copies, dtype: bool, default: 'True', hide: part}

inputs:
- domain: message
  id: in
  multiplicity: ${ num_inputs }

outputs:
- {domain: message, id: frames, optional: true}
- {domain: message, id: ok, optional: true}
- {domain: message, id: stats, optional: true}

asserts:
- ${ 1 <= num_inputs <= 1024 }
- ${ budget is None or (1.23e-7 if phy == '802154' else 1.87e-12) <= budget <= 1e-3 }
- ${ timeout > 0 }
- ${ 1 <= capacity <= 4096 }

templates:
  imports: from gnuradio import softphy
  make: >-
    softphy.combiner(phy="${phy}", inputs=${num_inputs}, budget=${budget}, timeout=${timeout},
    capacity=${capacity}, single=${single})

documentation: |-
  Makes whole frames of damaged copies, which may be retries or come from several receivers. Senders need no change.

  in: from a receiver's "frames" port, one input for each receiver. Copies are combined by their LLRs if all have them, or else by their hints.
  frames, ok: each whole frame once, in the form that a receiver's port of that name has, with "repaired" and "copies" added.

  Wrong-Repair Budget: wrong repairs allowed for each damaged copy, whatever the hints say. None is 1e-5 with the 16-bit FCS of 802.15.4, and 1e-6 with a 32-bit one.
  Timeout: how long a copy waits for others, by the computer's clock.
  Capacity: how many damaged copies wait, and how many delivered frames are remembered.
  Repair Single Copies: also try other values for the few symbols that one copy doubts.

file_format: 1
