id: softphy_link
label: Link
category: '[SoftPHY]'
flags: [python]

parameters:
- id: scheme
  label: Scheme
  dtype: string
  default: pparq
  options: [pparq, adaptive, arq, fragments, spac]
  option_labels: [PP-ARQ, Adaptive, Whole-Frame ARQ, Fragments, SPaC]
- id: phy
  label: Radio
  dtype: enum
  options: ['802154', '80211', dqpsk]
  option_labels: [IEEE 802.15.4, IEEE 802.11, DQPSK]
- {id: address, label: Address, dtype: int, default: '1'}
- {id: peer, label: Peer, dtype: int, default: '2'}
- {id: adapt_radio, label: Adapt Radio, dtype: bool, default: 'False'}
- {id: queue_packets, label: Queue (packets), dtype: int, default: '4096', hide: part}
- id: clock
  label: Clock
  dtype: enum
  options: [wall, stream]
  option_labels: [Wall (real radios), Stream (simulation)]
- id: latency
  label: Latency (s)
  dtype: real
  default: '0'
  hide: ${ 'part' if clock == 'stream' else 'all' }
- {id: linger, label: Linger (s), dtype: real, default: '0.5', hide: part}
- {id: bit_rate, label: Bit Rate, dtype: raw, default: None, hide: part}
- {id: half_duplex, label: Half Duplex, dtype: bool, default: 'True', hide: part}
- {id: settings, label: More Settings, dtype: raw, default: '{}', hide: part}
- {id: csma, label: CSMA, dtype: bool, default: 'False', hide: part}

inputs:
- {domain: message, id: app_in, optional: true}
- {domain: message, id: phy_in}
- domain: message
  id: clock_in
  hide: ${ clock != 'stream' }
- domain: message
  id: carrier_in
  hide: ${ not csma }

outputs:
- {domain: message, id: app_out, optional: true}
- {domain: message, id: phy_out}
- domain: message
  id: clock_out
  hide: ${ clock != 'stream' }
- {domain: message, id: failed, optional: true}
- {domain: message, id: damaged, optional: true}
- {domain: message, id: stats, optional: true}

asserts:
- ${ scheme in ('pparq', 'adaptive', 'arq', 'fragments', 'spac') }
- ${ 0 <= address < 0xfffe and 0 <= peer < 0xfffe }
- ${ address != peer }
- ${ queue_packets >= 1 }
- ${ 0 <= latency <= 10 }
- ${ linger >= 0 }
- ${ bit_rate is None or bit_rate > 0 }
- ${ isinstance(settings, dict) }

templates:
  imports: from gnuradio import softphy
  make: >-
    softphy.link(scheme=${scheme}, phy="${phy}", address=${address}, peer=${peer},
    queue_packets=${queue_packets}, clock="${clock}",
    latency=${latency if clock == 'stream' else 0}, linger=${linger}, bit_rate=${bit_rate},
    half_duplex=${half_duplex}, csma=${csma}, adapt_radio=${adapt_radio}, **${settings})

documentation: |-
  One end of a link that delivers packets of up to 1500 bytes exactly, once and in order, or says that it failed.

  app_in, app_out: packets.
  phy_in: from a receiver's "frames" port. phy_out: to a transmitter.
  failed: packets that were refused or given up, with a "reason".
  damaged: damaged frames, with the byte ranges that were "doubted" and "requested".

  Scheme: PP-ARQ resends only what the hints doubt. Adaptive answers with parity, and also suits weak signals. The others are baselines.
  Adapt Radio: the link chooses each frame's rate, length and postamble, and tells the transmitter through "tx_settings". With the Adaptive scheme this needs no other setting.
  Queue: packets that may wait. More are refused and counted.
  Clock: a simulated flowgraph runs faster or slower than real time. There, choose Stream, and connect the receiver's "clock" to "clock_in" and "clock_out" to the transmitter's "clock". Results then repeat exactly.
  Latency: the simulated delay before a frame goes on the air. It must cover the samples that the channel's blocks hold back.
  Linger: when an input ends, the link finishes its packets, stays for so long in case the peer has more, and ends.
  Bit Rate: a first guess at the transmitter's rate, which the link then measures. None is the radio's lowest.
  Half Duplex: the ends take turns, as they must on one frequency.
  CSMA: before each frame, back off until "carrier_in", from a Carrier Sense block, says that the channel is free. Bit Rate must then not be too high.
  More Settings: a dictionary, such as {"give_up_seconds": 10, "seed": 1}.

file_format: 1
