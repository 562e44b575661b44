id: softphy_mac_parser
label: MAC Parser
category: '[SoftPHY]'
flags: [python]

parameters:
- id: phy
  label: Radio
  dtype: enum
  options: ['802154', '80211', dqpsk]
  option_labels: [IEEE 802.15.4, IEEE 802.11, DQPSK]
- {id: address, label: Address, dtype: string, default: ''}
- id: ethernet
  label: Ethernet
  dtype: bool
  default: 'False'
  hide: ${ 'part' if phy == '80211' else 'all' }

inputs:
- {domain: message, id: in}

outputs:
- {domain: message, id: out, optional: true}
- {domain: message, id: payload, optional: true}
- {domain: message, id: stats, optional: true}

asserts:
- ${ not address or address.count(':') in ((5,) if phy == '80211' else (0, 7)) }

templates:
  imports: from gnuradio import softphy
  make: >-
    softphy.mac_parser(phy="${phy}", address=${address},
    ethernet=${ethernet if phy == '80211' else False})

documentation: |-
  Reads the MAC header of each frame from a receiver's "ok" or "frames" port. Damaged frames are counted and dropped.

  out: every frame, with "type", "subtype", "sequence number", "source", "destination", "network", "ssid", "secured", "retry", "fragment" and "amsdu" added to its metadata, where the frame has them.
  payload: whole packets, from the data frames that are not secured. 802.11 fragments are joined, and A-MSDUs are split.

  Address: give payloads only for this address and for groups. Empty gives all. It is written 0x1234 or 00:11:22:33:44:55:66:77 for 802.15.4 and DQPSK, and 00:11:22:33:44:55 for 802.11.
  Ethernet: give payloads as Ethernet frames, as for a TAP device.

file_format: 1
