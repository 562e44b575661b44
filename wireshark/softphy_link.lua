-- Wireshark dissector for the frames of a gr-softphy link, version 1 (docs/link-format.md).
-- SPDX-License-Identifier: GPL-3.0-or-later

local protocol = Proto("softphy", "SoftPHY link")

local ETHERTYPE, DEFAULT_PAN = 0x88b5, 0x5350
local FIRST_KIND, KINDS_PER_FRAME = 0x30, 4
local BLOCK, REPAIR, CONTROL = 0, 1, 2
local TAG_BYTES, CRC_BYTES, FLAG = 2, 4, 0x80
-- Parity bytes for every two bytes of a message, by armour.
local PARITY_HALVES = { [0] = 0, 1, 2, 4 }
-- The link's sequence byte is the upper eight of 802.11's twelve bits.
local WLAN_SEQUENCE_STEP = 16
-- Orders of the exponential Golomb codes in requests.
local SMALL, LENGTH, GAP = 0, 3, 5

local FRAME_NAMES = { [BLOCK] = "Block", [REPAIR] = "Repair", [CONTROL] = "Control" }
local TYPE_NAMES = { [0] = "Open", "Offer", "Poll", "Feedback", "Reset" }
local SCHEME_NAMES = { [0] = "arq", "fragments", "pparq", "adaptive", "spac" }

local fields = {
    frame = ProtoField.uint8("softphy.frame", "Frame", base.DEC, FRAME_NAMES),
    form = ProtoField.uint8("softphy.form", "Form"),
    block = ProtoField.uint8("softphy.block", "Block, modulo 256"),
    answers = ProtoField.uint8("softphy.answers", "Answers the serial, modulo 4"),
    part = ProtoField.uint8("softphy.part", "Part"),
    body = ProtoField.bytes("softphy.body", "Body"),
    tag = ProtoField.uint16("softphy.tag", "Tag", base.HEX),
    armour = ProtoField.uint8("softphy.armour", "Armour"),
    type = ProtoField.uint8("softphy.type", "Type", base.DEC, TYPE_NAMES, FLAG - 1),
    has_previous = ProtoField.bool("softphy.has_previous", "Has a previous session", 8, nil, FLAG),
    remembers = ProtoField.bool("softphy.remembers", "Remembers the previous session", 8, nil, FLAG),
    more = ProtoField.bool("softphy.more", "More blocks are waiting", 8, nil, FLAG),
    takes_turn = ProtoField.bool("softphy.takes_turn", "Takes the turn", 8, nil, FLAG),
    version = ProtoField.uint8("softphy.version", "Version"),
    scheme = ProtoField.uint8("softphy.scheme", "Scheme", base.DEC, SCHEME_NAMES),
    body_bytes = ProtoField.uint16("softphy.body_bytes", "Largest body"),
    fragment_bytes = ProtoField.uint16("softphy.fragment_bytes", "Fragment size"),
    nonce = ProtoField.uint32("softphy.nonce", "Nonce", base.HEX),
    previous = ProtoField.uint32("softphy.previous", "Previous session", base.HEX),
    session = ProtoField.uint32("softphy.session", "Session", base.HEX),
    delivered = ProtoField.uint16("softphy.delivered", "Packets delivered"),
    quiet_ms = ProtoField.uint32("softphy.quiet_ms", "Quiet time (ms)"),
    serial = ProtoField.uint16("softphy.serial", "Serial"),
    blocks_sent = ProtoField.uint8("softphy.blocks_sent", "Blocks sent"),
    base = ProtoField.uint8("softphy.base", "Base"),
    count = ProtoField.uint8("softphy.count", "Blocks described"),
    request = ProtoField.string("softphy.request", "Request"),
    crc = ProtoField.uint32("softphy.crc", "CRC-32C", base.HEX),
    parity = ProtoField.bytes("softphy.parity", "Parity"),
}
protocol.fields = fields

local unreadable =
    ProtoExpert.new("softphy.unreadable", "Not a link frame of version 1", expert.group.MALFORMED, expert.severity.WARN)
protocol.experts = { unreadable }

local FIELD_BYTES = {
    version = 1, scheme = 1, body_bytes = 2, fragment_bytes = 2, nonce = 4, previous = 4, session = 4,
    delivered = 2, quiet_ms = 4, serial = 2, blocks_sent = 1, base = 1, count = 1,
}
local MESSAGES = {
    [0] = { "version", "scheme", "body_bytes", "fragment_bytes", "nonce", "previous", flag = "has_previous" },
    { "session", "nonce", "delivered", "quiet_ms", flag = "remembers" },
    { "session", "serial", "blocks_sent", flag = "more" },
    { "session", "serial", "delivered", "base", "count", flag = "takes_turn" },
    { "session" },
}

local wpan_sequence, wpan_pan = Field.new("wpan.seq_no"), Field.new("wpan.dst_pan")
local wlan_sequence = Field.new("wlan.seq")

-- The first frame in which each pair of 802.15.4 addresses sent a control message.
local first_control = {}
function protocol.init()
    first_control = {}
end

-- Reads the bits of tvb from byte `first` up to byte `last`, and raises an error beyond.
local function bit_reader(tvb, first, last)
    local reader = { position = 8 * first }
    function reader.bit()
        assert(reader.position < 8 * last)
        reader.position = reader.position + 1
        return tvb(math.floor((reader.position - 1) / 8), 1):bitfield((reader.position - 1) % 8, 1)
    end
    function reader.count_until(value)
        local count = 0
        while reader.bit() ~= value do
            count = count + 1
        end
        return count
    end
    function reader.number(order)
        local shifted = 1
        for _ = 1, reader.count_until(1) + order do
            shifted = 2 * shifted + reader.bit()
        end
        return shifted - math.floor(2 ^ order)
    end
    -- A range as text, both ends included, and the first byte after it.
    function reader.range(origin, order)
        local start = origin + reader.number(order)
        local last_byte = start + reader.number(LENGTH)
        return start .. "-" .. last_byte, last_byte + 1
    end
    return reader
end

-- By the number of ones that open a request. Zero asks for nothing.
local REQUESTS = {
    function(reader)
        return "parity " .. reader.range(0, SMALL)
    end,
    function()
        return "whole"
    end,
    function(reader)
        local words, origin = { "bytes" }, 0
        for index = 2, reader.number(SMALL) + 2 do
            words[index], origin = reader.range(origin, GAP)
        end
        return table.concat(words, " ")
    end,
    function(reader)
        local words = { "fragments" }
        for fragment = 0, reader.number(SMALL) do
            if reader.bit() == 1 then
                words[#words + 1] = fragment
            end
        end
        return table.concat(words, " ")
    end,
}

local function read_requests(reader, tvb, first_block, count)
    local requests = {}
    for block = first_block, first_block + count - 1 do
        local first = math.floor(reader.position / 8)
        local prefix = reader.count_until(0)
        if prefix > 0 then
            local text = "block " .. block % 256 .. ": " .. REQUESTS[prefix](reader)
            requests[#requests + 1] = { range = tvb(first, math.ceil(reader.position / 8) - first), text = text }
        end
    end
    return requests
end

-- The parts of a control frame. Raises an error if it is none.
local function read_control(tvb, armour)
    local crc_at = 1 + math.floor(2 * (tvb:len() - 1) / (2 + PARITY_HALVES[armour])) - CRC_BYTES
    local message = { type = tvb(1, 1):uint() % FLAG, crc_at = crc_at, ranges = {}, requests = {} }
    local at = 2
    for _, name in ipairs(MESSAGES[message.type]) do
        message.ranges[name], at = tvb(at, FIELD_BYTES[name]), at + FIELD_BYTES[name]
    end
    assert(at <= crc_at)
    if message.ranges.count then
        local first_block, count = message.ranges.base:uint(), message.ranges.count:uint()
        message.requests = read_requests(bit_reader(tvb, at, crc_at), tvb, first_block, count)
    end
    return message
end

-- The frame's kind, the field in its kind byte, and its message if it has one; or nil.
local function read_frame(tvb)
    if tvb:len() <= 1 + TAG_BYTES then
        return nil
    end
    local kind = tvb(0, 1):uint() - FIRST_KIND
    local frame = { kind = math.floor(kind / KINDS_PER_FRAME), field = kind % KINDS_PER_FRAME }
    local readable = FRAME_NAMES[frame.kind] ~= nil
    if frame.kind == CONTROL then
        readable, frame.message = pcall(read_control, tvb, frame.field)
    end
    return readable and frame or nil
end

local function show_control(tvb, tree, frame)
    local message, layout = frame.message, MESSAGES[frame.message.type]
    tree:add(fields.armour, tvb(0, 1), frame.field)
    tree:add(fields.type, tvb(1, 1))
    if layout.flag then
        tree:add(fields[layout.flag], tvb(1, 1))
    end
    for _, name in ipairs(layout) do
        tree:add_le(fields[name], message.ranges[name])
    end
    for _, request in ipairs(message.requests) do
        tree:add(fields.request, request.range, request.text)
    end
    tree:add_le(fields.crc, tvb(message.crc_at, CRC_BYTES))
    if frame.field > 0 then
        tree:add(fields.parity, tvb(message.crc_at + CRC_BYTES))
    end
    local serial, count = message.ranges.serial, #message.requests
    return TYPE_NAMES[message.type]
        .. (serial and " " .. serial:le_uint() or "")
        .. (count > 0 and ", blocks needed: " .. count or "")
end

local function show_data(tvb, tree, frame, sequence)
    local is_block, body_bytes = frame.kind == BLOCK, tvb:len() - 1 - TAG_BYTES
    tree:add(is_block and fields.form or fields.answers, tvb(0, 1), frame.field)
    if sequence then
        tree:add(is_block and fields.block or fields.part, sequence):set_generated()
    end
    tree:add(fields.body, tvb(1, body_bytes))
    tree:add_le(fields.tag, tvb(1 + body_bytes, TAG_BYTES))
    return (is_block and "Block " or "Repair part ") .. (sequence or "?") .. ", " .. body_bytes .. " bytes"
end

local function show(tvb, pinfo, root, frame, sequence)
    local tree = root:add(protocol, tvb())
    pinfo.cols.protocol = "SoftPHY"
    if not frame then
        return tree:add_proto_expert_info(unreadable)
    end
    tree:add(fields.frame, tvb(0, 1), frame.kind)
    pinfo.cols.info = (frame.message and show_control or show_data)(tvb, tree, frame, sequence)
end

local function value_of(field)
    local found = field()
    return found and found.value
end

function protocol.dissector(tvb, pinfo, root)
    local sequence = value_of(wlan_sequence)
    show(tvb, pinfo, root, read_frame(tvb), sequence and math.floor(sequence / WLAN_SEQUENCE_STEP))
    return tvb:len()
end

local function dissect_wpan(tvb, pinfo, root)
    local frame = read_frame(tvb)
    if not frame then
        return false
    end
    local ends = tostring(pinfo.src) .. ">" .. tostring(pinfo.dst)
    if frame.message and not first_control[ends] then
        first_control[ends] = pinfo.number
    end
    if value_of(wpan_pan) ~= DEFAULT_PAN and pinfo.number < (first_control[ends] or math.huge) then
        return false
    end
    show(tvb, pinfo, root, frame, value_of(wpan_sequence))
    return true
end

DissectorTable.get("ethertype"):add(ETHERTYPE, protocol)
protocol:register_heuristic("wpan", dissect_wpan)

-- DQPSK frames have an 802.15.4 header and a CRC-32, under a link type for private use.
local dqpsk = Proto("softphy_dqpsk", "SoftPHY DQPSK frame")
local dqpsk_fcs = ProtoField.uint32("softphy_dqpsk.fcs", "FCS", base.HEX)
dqpsk.fields = { dqpsk_fcs }

local LINK_FRAME_CONTROL, LINK_HEADER_BYTES = 0x8841, 9
local encapsulations = DissectorTable.get("wtap_encap")
local wpan_without_fcs, other_use = Dissector.get("wpan_nofcs"), encapsulations:get_dissector(wtap_encaps.USER0)

function dqpsk.dissector(tvb, pinfo, root)
    local fcs_at = tvb:len() - CRC_BYTES
    if fcs_at < LINK_HEADER_BYTES or tvb(0, 2):le_uint() ~= LINK_FRAME_CONTROL then
        return other_use:call(tvb, pinfo, root)
    end
    root:add(dqpsk, tvb()):add_le(dqpsk_fcs, tvb(fcs_at, CRC_BYTES))
    wpan_without_fcs:call(tvb(0, fcs_at):tvb(), pinfo, root)
    return tvb:len()
end

encapsulations:add(wtap_encaps.USER0, dqpsk)
