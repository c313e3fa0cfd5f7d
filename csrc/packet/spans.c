#include "packet/spans.h"

#include "base/memory.h"
#include "packet/crc32c.h"

enum { INTERVAL = 64, SHORT_SPAN = 256 };

/* The checksum of the first `size` bytes. */
static uint32_t prefix(mdc_spans *spans, size_t size) {
    const size_t last = size / INTERVAL;
    for (; spans->known <= last; spans->known++) {
        const size_t i = spans->known - 1;
        spans->prefixes[i + 1] =
            mdc_crc32c(spans->ctx, spans->prefixes[i], spans->buffer.data + i * INTERVAL, INTERVAL);
    }
    return mdc_crc32c(spans->ctx, spans->prefixes[last], spans->buffer.data + last * INTERVAL,
                      size % INTERVAL);
}

mdc_status mdc_spans_test(mdc_spans *spans, size_t start, size_t size) {
    uint32_t crc;
    if (start >= spans->frontier || size <= SHORT_SPAN) {
        spans->frontier = MDC_MAX(spans->frontier, start + size);
        crc = mdc_crc32c(spans->ctx, 0, spans->buffer.data + start, size);
    } else {
        if (!spans->prefixes) {
            const size_t count = spans->buffer.size / INTERVAL + 1;
            spans->prefixes = mdc_alloc(spans->ctx, count, sizeof *spans->prefixes);
            if (!spans->prefixes) return MDC_ERROR_MEMORY;
            spans->prefixes[0] = 0;
            spans->known = 1;
        }
        crc = prefix(spans, start + size);
        crc ^= mdc_crc32c_shift(prefix(spans, start), size);
    }
    return crc == MDC_CRC32C_RESIDUE ? MDC_OK : MDC_ERROR_NO_DATA;
}

void mdc_spans_close(mdc_spans *spans) {
    mdc_free(spans->ctx, spans->prefixes);
    *spans = mdc_spans_open(spans->ctx, spans->buffer);
}
