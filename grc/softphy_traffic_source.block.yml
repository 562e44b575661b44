id: softphy_traffic_source
label: 802.11 Traffic Source
category: '[SoftPHY]'
flags: [python]

parameters:
- {id: path, label: Capture, dtype: file_open, default: ''}
- {id: packets, label: Packets, dtype: int, default: '2000'}

outputs:
- {domain: message, id: out, optional: true}
- {domain: message, id: stats, optional: true}

asserts:
- ${ 1 <= packets <= 8000 }

templates:
  imports: from gnuradio import softphy
  make: softphy.traffic_source(path=${path}, packets=${packets})

documentation: |-
  Publishes the data frames of a capture as 802.11 PSDUs with their FCS, all at once, and then ends. Connect it to a transmitter.

  Capture: pcap or pcapng, gzipped or not. Ethernet packets are put under 802.11 and LLC headers, and what the snapshot length cut off is made up with random bytes. Leave it empty for synthetic traffic.
  Packets: the most to publish, up to 8000.

file_format: 1
