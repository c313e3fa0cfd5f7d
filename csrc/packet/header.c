/* The layout is in docs/format/packets.md. */
#include "packet/header.h"

#include <string.h>

#include "packet/crc32c.h"

/* The flags byte; its low two bits are the channels less one. */
enum { VERSION_SHIFT = 5, WIDE = 0x10, EXTRAS = 0x08, DEEP = 0x04 };

/* The extras byte. */
enum { TAG_LENGTH = 0x0F, METADATA = 0x10, RESERVED = 0xE0 };

enum { CHECKSUM = 4, VARIANT_BITS = 5 };

static int length_bytes(bool wide) { return wide ? 6 : 2; }
static int side_bytes(bool wide) { return wide ? 4 : 2; }
static size_t fixed_bytes(bool wide) { return MDC_FIXED_OVERHEAD + (wide ? 8 : 0); }

static bool is_wide(const mdc_header *header, size_t size) {
    return size > UINT16_MAX || header->width > UINT16_MAX || header->height > UINT16_MAX;
}

static size_t extra_bytes(const mdc_header *header) {
    return header->tag[0] || header->has_metadata ? 1 + strlen(header->tag) : 0;
}

static void put(uint8_t **at, uint64_t value, int bytes) {
    for (int i = 0; i < bytes; i++) *(*at)++ = (uint8_t)(value >> 8 * i);
}

static uint64_t get(const uint8_t **at, int bytes) {
    uint64_t value = 0;
    for (int i = 0; i < bytes; i++) value |= (uint64_t)*(*at)++ << 8 * i;
    return value;
}

size_t mdc_packet_overhead(const mdc_header *header, size_t size) {
    return fixed_bytes(is_wide(header, size)) + extra_bytes(header);
}

size_t mdc_packet_size(const mdc_header *header, size_t payload) {
    return payload + mdc_packet_overhead(header, payload + mdc_packet_overhead(header, 0));
}

size_t mdc_packet_payload_offset(const mdc_header *header, size_t size) {
    return mdc_packet_overhead(header, size) - CHECKSUM;
}

void mdc_packet_seal(const mdc_context *ctx, const mdc_header *header, uint8_t *packet,
                     size_t size) {
    const bool wide = is_wide(header, size);
    const size_t extras = extra_bytes(header);
    uint8_t *at = packet;
    put(&at, MDC_SYNC, 1);
    put(&at,
        MDC_FORMAT_VERSION << VERSION_SHIFT | (wide ? WIDE : 0) | (extras ? EXTRAS : 0) |
            (header->depth == 16 ? DEEP : 0) | (header->channels - 1),
        1);
    put(&at, size, length_bytes(wide));
    put(&at, header->id, 4);
    put(&at, header->index, 2);
    put(&at, header->width, side_bytes(wide));
    put(&at, header->height, side_bytes(wide));
    put(&at, header->scheme << VARIANT_BITS | header->variant, 1);
    if (extras) {
        put(&at, (extras - 1) | (header->has_metadata ? METADATA : 0), 1);
        memcpy(at, header->tag, extras - 1);
    }
    at = packet + size - CHECKSUM;
    put(&at, mdc_crc32c(ctx, 0, packet, size - CHECKSUM), CHECKSUM);
}

uint64_t mdc_packet_claim(const uint8_t *lead) {
    if (lead[0] != MDC_SYNC || lead[1] >> VERSION_SHIFT == 0) return 0;
    const uint8_t *at = lead + 2;
    const int bytes = length_bytes(lead[1] & WIDE);
    const uint64_t size = get(&at, bytes);
    return size >= (uint64_t)bytes + 2 + CHECKSUM ? size : 0;
}

/* Reads the extras byte and the tag, which must end by `end`. */
static mdc_status read_extras(const uint8_t **at, const uint8_t *end, mdc_header *header) {
    if (*at == end) return MDC_ERROR_NO_DATA;
    const int extras = (int)get(at, 1);
    if (extras & RESERVED) return MDC_ERROR_VERSION;
    if ((extras & TAG_LENGTH) > end - *at) return MDC_ERROR_NO_DATA;
    header->has_metadata = extras & METADATA;
    for (int i = 0; i < (extras & TAG_LENGTH); i++) {
        const int letter = (int)get(at, 1);
        header->tag[i] = (char)(letter >= ' ' && letter <= '~' ? letter : '?');
    }
    return MDC_OK;
}

mdc_status mdc_packet_read(mdc_bytes whole, mdc_packet *packet) {
    *packet = (mdc_packet){.whole = whole};
    const int flags = whole.data[1];
    const bool wide = flags & WIDE;
    if (flags >> VERSION_SHIFT > MDC_FORMAT_VERSION) return MDC_ERROR_VERSION;
    if (whole.size < fixed_bytes(wide)) return MDC_ERROR_NO_DATA;

    const uint8_t *at = whole.data + 2 + length_bytes(wide);
    const uint8_t *end = whole.data + whole.size - CHECKSUM;
    mdc_header header = {.channels = (flags & 3) + 1, .depth = flags & DEEP ? 16 : 8};
    header.id = (uint32_t)get(&at, 4);
    header.index = (uint32_t)get(&at, 2);
    header.width = (uint32_t)get(&at, side_bytes(wide));
    header.height = (uint32_t)get(&at, side_bytes(wide));
    const int method = (int)get(&at, 1);
    header.scheme = method >> VARIANT_BITS;
    header.variant = method & ((1 << VARIANT_BITS) - 1);
    if (flags & EXTRAS) MDC_TRY(read_extras(&at, end, &header));
    if (!header.width || !header.height || header.index >= MDC_MAX_DESCRIPTIONS)
        return MDC_ERROR_NO_DATA;
    packet->header = header;
    packet->payload = (mdc_bytes){at, (size_t)(end - at)};
    return MDC_OK;
}

mdc_status mdc_packet_parse(const mdc_context *ctx, mdc_bytes bytes, mdc_packet *packet) {
    const uint64_t size = bytes.size < MDC_PACKET_LEAD ? 0 : mdc_packet_claim(bytes.data);
    if (!size || size > bytes.size) return MDC_ERROR_NO_DATA;
    bytes.size = (size_t)size;
    if (mdc_crc32c(ctx, 0, bytes.data, bytes.size) != MDC_CRC32C_RESIDUE) return MDC_ERROR_NO_DATA;
    return mdc_packet_read(bytes, packet);
}

int mdc_payload_compare(mdc_bytes a, mdc_bytes b) {
    if (a.size != b.size) return a.size < b.size ? -1 : 1;
    return memcmp(a.data, b.data, a.size);
}

static uint64_t mix(uint64_t hash, uint64_t value) {
    hash = (hash ^ value) * 0x9E3779B97F4A7C15U;
    return hash ^ hash >> 29;
}

uint64_t mdc_header_key(const mdc_header *header) {
    uint64_t hash = mix(mix(0, header->width), header->height);
    hash = mix(hash, header->channels << 16 | header->depth << 9 | header->has_metadata << 8 |
                         header->scheme << VARIANT_BITS | header->variant);
    for (const char *letter = header->tag; *letter; letter++) hash = mix(hash, (uint8_t)*letter);
    return (uint64_t)header->id << 32 | mix(hash, 0) >> 32;
}
