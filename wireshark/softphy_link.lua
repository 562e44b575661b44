-- Wireshark dissector for the frames of a gr-softphy link, versions 1 and 2 (docs/link-format.md).
-- SPDX-License-Identifier: GPL-3.0-or-later

local protocol = Proto("softphy", "SoftPHY link")

local ETHERTYPE, DEFAULT_PAN = 0x88b5, 0x5350
local BLOCK, REPAIR, CONTROL, REPAIR_AND_BLOCK, FEEDBACK_AND_BLOCK = 0, 1, 2, 3, 4
-- By the kind byte without its two low bits. Control frames are common to both versions.
local KINDS_PER_FRAME = 4
local KINDS = {
    [0x10] = { kind = BLOCK, form = 0 },
    [0x14] = { kind = BLOCK, form = 1 },
    [0x18] = { kind = REPAIR },
    [0x1c] = { kind = REPAIR_AND_BLOCK },
    [0x20] = { kind = FEEDBACK_AND_BLOCK },
    [0x30] = { kind = BLOCK, is_version_1 = true },
    [0x34] = { kind = REPAIR, is_version_1 = true },
    [0x38] = { kind = CONTROL },
}
local TAG_BYTES, CRC_BYTES, SLOT_BYTES, FLAG = 2, 4, 12, 0x80
local POLL, FEEDBACK, RESET, FEEDBACK_2 = 2, 3, 4, 0x40
-- A repair's sequence number is its part plus this times the serial that it answers.
local SEQUENCE_PER_SERIAL = 64
-- Parity bytes for every two bytes of a message, by its protection.
local PARITY_HALVES = { [0] = 0, 1, 2, 4 }
-- The link's sequence byte is the upper eight of 802.11's twelve bits.
local WLAN_SEQUENCE_STEP = 16
-- Orders of the exponential Golomb codes in requests.
local SMALL, LENGTH, GAP = 0, 3, 5

local FRAME_NAMES = { [0] = "Block", "Repair", "Control", "Repair and block", "Feedback and block" }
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
    armour = ProtoField.uint8("softphy.armour", "Protection"),
    type = ProtoField.uint8("softphy.type", "Type", base.DEC, TYPE_NAMES),
    has_previous = ProtoField.bool("softphy.has_previous", "Has a previous session"),
    remembers = ProtoField.bool("softphy.remembers", "Remembers the previous session"),
    more = ProtoField.bool("softphy.more", "More blocks are waiting"),
    polls = ProtoField.bool("softphy.polls", "Is also a poll"),
    busy = ProtoField.bool("softphy.busy", "Stays on the air"),
    late = ProtoField.bool("softphy.late", "Waited behind other frames"),
    truncated = ProtoField.bool("softphy.truncated", "More requests did not fit"),
    snr = ProtoField.float("softphy.snr", "SNR (dB)"),
    rescued = ProtoField.float("softphy.rescued", "Blocks saved by postambles"),
    demand = ProtoField.float("softphy.demand", "Airtime wanted (ms)"),
    wants_reports = ProtoField.bool("softphy.wants_reports", "Wants reports"),
    takes_turn = ProtoField.bool("softphy.takes_turn", "Takes the turn"),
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
    blocks_sent = ProtoField.uint8("softphy.blocks_sent", "Blocks sent (version 1) or grant (version 2)"),
    base = ProtoField.uint16("softphy.base", "Base"),
    count = ProtoField.uint8("softphy.count", "Blocks described"),
    request = ProtoField.string("softphy.request", "Request"),
    crc = ProtoField.uint32("softphy.crc", "CRC-32C", base.HEX),
    parity = ProtoField.bytes("softphy.parity", "Parity"),
}
protocol.fields = fields

local unreadable =
    ProtoExpert.new("softphy.unreadable", "Not a link frame of version 1 or 2", expert.group.MALFORMED, expert.severity.WARN)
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

local function read_marks(reader, words)
    for index = 0, reader.number(SMALL) do
        if reader.bit() == 1 then
            words[#words + 1] = index
        end
    end
    return table.concat(words, " ")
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
        return read_marks(reader, { "fragments" })
    end,
    function(reader)
        return read_marks(reader, { "parity", (reader.range(0, LENGTH)), "of lanes" })
    end,
}

-- Adds the next request to `message`, unless it asks for nothing. Raises an error if there is none.
local function read_request(reader, tvb, block, message)
    local first = math.floor(reader.position / 8)
    local prefix = reader.count_until(0)
    if prefix > 0 then
        local text = "block " .. block % 256 .. ": " .. REQUESTS[prefix](reader)
        table.insert(message.items, { "request", tvb(first, math.ceil(reader.position / 8) - first), text })
        message.needed = message.needed + 1
    end
end

local function bits(number, first, count)
    return math.floor(number / 2 ^ first) % math.floor(2 ^ count)
end

-- Feedback of version 2: its flags and what it may carry, from the lowest bit up.
local FEEDBACK_FLAGS = { "busy", "late", "truncated" }
local FEEDBACK_OPTIONS = {
    { "snr", function(code) return code / 4 - 12 end },
    { "rescued", function(code) return code / 4 end },
    { "demand", function(code) return 0.05 * 2 ^ (code / 16) end },
}

local function read_feedback(tvb, message)
    local first, counts, items = tvb(1, 1), tvb(2, 3), message.items
    local base, at = bits(counts:le_uint(), 4, 11), 5
    message.type, message.serial = FEEDBACK, bits(counts:le_uint(), 0, 4)
    for index, name in ipairs(FEEDBACK_FLAGS) do
        table.insert(items, { name, first, bits(first:uint(), index - 1, 1) == 1 })
    end
    table.insert(items, { "serial", counts, message.serial })
    table.insert(items, { "base", counts, base })
    table.insert(items, { "delivered", counts, bits(counts:le_uint(), 15, 9) })
    for index, option in ipairs(FEEDBACK_OPTIONS) do
        if bits(first:uint(), #FEEDBACK_FLAGS + index - 1, 1) == 1 then
            table.insert(items, { option[1], tvb(at, 1), option[2](tvb(at, 1):uint()) })
            at = at + 1
        end
    end
    assert(at <= message.crc_at)
    local reader = bit_reader(tvb, at, message.crc_at)
    while pcall(read_request, reader, tvb, base, message) do
        base = base + 1
    end
end

-- The message from byte 1 to `crc_at`, with its fields as names, ranges and values. Raises an error if it is none.
local function read_message(tvb, crc_at)
    local first = tvb(1, 1):uint()
    local message = { type = first % FLAG, crc_at = crc_at, items = {}, needed = 0 }
    if first >= FEEDBACK_2 and first < FLAG then
        read_feedback(tvb, message)
        return message
    end
    local layout, values, at = MESSAGES[message.type], {}, 2
    if layout.flag then
        table.insert(message.items, { layout.flag, tvb(1, 1), first >= FLAG })
    end
    for _, name in ipairs(layout) do
        local range = tvb(at, FIELD_BYTES[name])
        values[name], at = range:le_uint(), at + FIELD_BYTES[name]
        table.insert(message.items, { name, range, values[name] })
    end
    assert(at <= crc_at)
    -- Version 2 ends Open and Reset with one more byte.
    if at < crc_at and (values.version or message.type == RESET) then
        local value = tvb(at, 1):uint()
        local item = values.version and { "wants_reports", tvb(at, 1), value % 2 == 1 }
        table.insert(message.items, item or { "version", tvb(at, 1), value })
    end
    message.serial = values.serial
    local reader = bit_reader(tvb, at, crc_at)
    for index = 1, values.count or 0 do
        read_request(reader, tvb, values.base + index - 1, message)
    end
    return message
end

-- What the kind byte says, and the frame's message if it has one; or nil.
local function read_frame(tvb)
    if tvb:len() <= 1 + TAG_BYTES then
        return nil
    end
    local field = tvb(0, 1):uint() % KINDS_PER_FRAME
    local known = KINDS[tvb(0, 1):uint() - field]
    if not known then
        return nil
    end
    local frame, readable = { kind = known.kind, form = known.form, is_version_1 = known.is_version_1, field = field }, true
    if frame.kind == CONTROL then
        local crc_at = 1 + math.floor(2 * (tvb:len() - 1) / (2 + PARITY_HALVES[field])) - CRC_BYTES
        readable, frame.message = pcall(read_message, tvb, crc_at)
    elseif frame.kind == FEEDBACK_AND_BLOCK then
        readable, frame.message = pcall(read_message, tvb, 1 + SLOT_BYTES - CRC_BYTES)
        readable = readable and tvb:len() > 1 + SLOT_BYTES + TAG_BYTES
    end
    return readable and frame or nil
end

local function show_message(tvb, tree, message)
    tree:add(fields.type, tvb(1, 1), message.type)
    for _, item in ipairs(message.items) do
        tree:add(fields[item[1]], item[2], item[3])
    end
    tree:add_le(fields.crc, tvb(message.crc_at, CRC_BYTES))
    return TYPE_NAMES[message.type]
        .. (message.serial and " " .. message.serial or "")
        .. (message.needed > 0 and ", blocks needed: " .. message.needed or "")
end

local function show_control(tvb, tree, frame)
    tree:add(fields.armour, tvb(0, 1), frame.field)
    local summary = show_message(tvb, tree, frame.message)
    if frame.field > 0 then
        tree:add(fields.parity, tvb(frame.message.crc_at + CRC_BYTES))
    end
    return summary
end

local function show_data(tvb, tree, frame, sequence)
    local kind, is_repair, ending = tvb(0, 1), frame.kind == REPAIR, ""
    if frame.is_version_1 then
        tree:add(is_repair and fields.answers or fields.form, kind, frame.field)
    else
        local polls = frame.field % 2 == 1
        tree:add(fields.polls, kind, polls)
        tree:add(polls and fields.more or fields.busy, kind, frame.field >= 2)
        ending = polls and ", " .. TYPE_NAMES[POLL] or ""
        if not is_repair then
            tree:add(fields.form, kind, frame.form or 0)
        elseif sequence then
            tree:add(fields.answers, math.floor(sequence / SEQUENCE_PER_SERIAL)):set_generated()
            sequence = sequence % SEQUENCE_PER_SERIAL
        end
    end
    if sequence then
        tree:add(is_repair and fields.part or fields.block, sequence):set_generated()
    end
    local name, body_at = is_repair and "Repair part" or FRAME_NAMES[frame.kind], 1
    if frame.message then
        name, body_at = show_message(tvb, tree, frame.message) .. ", Block", 1 + SLOT_BYTES
    end
    local body_bytes = tvb:len() - body_at - TAG_BYTES
    tree:add(fields.body, tvb(body_at, body_bytes))
    tree:add_le(fields.tag, tvb(body_at + body_bytes, TAG_BYTES))
    return name .. " " .. (sequence or "?") .. ", " .. body_bytes .. " bytes" .. ending
end

local function show(tvb, pinfo, root, frame, sequence)
    local tree = root:add(protocol, tvb())
    pinfo.cols.protocol = "SoftPHY"
    if not frame then
        return tree:add_proto_expert_info(unreadable)
    end
    tree:add(fields.frame, tvb(0, 1), frame.kind)
    pinfo.cols.info = (frame.kind == CONTROL and show_control or show_data)(tvb, tree, frame, sequence)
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
    if frame.kind == CONTROL and not first_control[ends] then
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
