id: softphy_mac_framer
label: MAC Framer
category: '[SoftPHY]'
flags: [python]

parameters:
- id: phy
  label: Radio
  dtype: enum
  options: ['802154', '80211', dqpsk]
  option_labels: [IEEE 802.15.4, IEEE 802.11, DQPSK]
- {id: source, label: Source, dtype: string, default: ''}
- {id: destination, label: Destination, dtype: string, default: ''}
- {id: network, label: Network, dtype: string, default: ''}
- id: ethernet
  label: Ethernet
  dtype: bool
  default: 'False'
  hide: ${ 'part' if phy == '80211' else 'all' }

inputs:
- {domain: message, id: in}

outputs:
- {domain: message, id: out}
- {domain: message, id: stats, optional: true}

asserts:
- ${ all(a.count(':') in ((5,) if phy == '80211' else (0, 7)) for a in (source, destination, network) if a) }

templates:
  imports: from gnuradio import softphy
  make: >-
    softphy.mac_framer(phy="${phy}", source=${source}, destination=${destination},
    network=${network}, ethernet=${ethernet if phy == '80211' else False})

documentation: |-
  Puts each payload into a numbered data frame with its FCS, ready for a transmitter. It sends at once, with no acknowledgment or retry; the Link block gives reliable delivery and CSMA.

  Addresses are written 0x1234 or 00:11:22:33:44:55:66:77 for 802.15.4 and DQPSK, and 00:11:22:33:44:55 for 802.11.
  Source: empty is 0x0001, or 02:00:00:00:00:01.
  Destination: empty is broadcast.
  Network: the PAN identifier (empty is 0x0001) or the BSSID (empty is the wildcard).
  Ethernet: the input is Ethernet frames, as from a TAP device, which give the source and the destination.

file_format: 1
