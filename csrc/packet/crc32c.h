/* CRC-32C (Castagnoli). */
#ifndef MDC_PACKET_CRC32C_H
#define MDC_PACKET_CRC32C_H

#include "base/context.h"

/* Extends `crc`, the checksum of the bytes so far (0 for none), over `size` more. */
uint32_t mdc_crc32c(const mdc_context *ctx, uint32_t crc, const uint8_t *data, size_t size);

#endif
