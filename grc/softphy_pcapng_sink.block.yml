id: softphy_pcapng_sink
label: Wireshark (pcapng) Sink
category: '[SoftPHY]'
flags: [python]

parameters:
- id: filename
  label: File or Pipe
  dtype: file_save
  default: frames.pcapng
- id: phy
  label: Radio
  dtype: enum
  options: ['802154', '80211', dqpsk]
  option_labels: [IEEE 802.15.4, IEEE 802.11, DQPSK]
- id: center_freq
  label: Center Frequency
  dtype: real
  default: '0'
  hide: part
- id: start_time
  label: Start Time
  dtype: raw
  default: None
  hide: part
- id: bandwidth
  label: Bandwidth
  dtype: real
  default: 20e6
  hide: ${ 'part' if phy == '80211' else 'all' }
- id: full_scale_dbm
  label: Full Scale (dBm)
  dtype: real
  default: '0'
  hide: part
- id: hints
  label: Store Hints
  dtype: bool
  default: 'True'
  hide: part
- id: connections
  label: Connections
  dtype: int
  default: '1'
  hide: part

inputs:
- {domain: message, id: in}

outputs:
- {domain: message, id: stats, optional: true}

asserts:
- ${ len(filename) > 0 }
- ${ center_freq >= 0 }
- ${ start_time is None or start_time >= 0 }
- ${ bandwidth in (5e6, 10e6, 20e6) }
- ${ connections >= 1 }

templates:
  imports: from gnuradio import softphy
  make: >-
    softphy.pcapng_sink(filename=${filename}, phy="${phy}", center_freq=${center_freq},
    start_time=${start_time}, bandwidth=${bandwidth}, full_scale_dbm=${full_scale_dbm},
    hints=${hints}, connections=${connections})

documentation: |-
  Writes frames as pcapng, with their time, rate, channel, signal, noise, FCS state and hints. Connect a receiver's "frames" or "ok" port, or any source of PSDUs that end in their FCS.

  To watch live, make a named pipe and give its path here:
      mkfifo /tmp/frames
      wireshark -k -i /tmp/frames
  The flowgraph never waits for the reader, and readers may come and go. Frames that no reader took count as "dropped" on stats.

  File or Pipe: an older capture is replaced; any other file is refused.
  Center Frequency: gives the channel, unless the source tags "rx_freq". 0 leaves it out.
  Start Time: that of the first sample, in seconds since 1970, unless the source's "rx_time" tags hold a date. None takes the moment at which the flowgraph starts.
  Bandwidth: of the 802.11 channel, with which the bit rates scale.
  Full Scale: the power at the antenna that gives 0 dBFS. At 0, Wireshark's dBm are dBFS.
  Connections: how many ports feed this block. A finite flowgraph ends when all of them have.

file_format: 1
