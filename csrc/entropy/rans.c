#include "entropy/rans.h"

#include <string.h>

static inline uint64_t divide(uint64_t state, uint32_t frequency) {
#if defined(__SIZEOF_INT128__)
    /* The reciprocal does not wait for the state. It errs upwards by under 2^-48, which cannot
     * change the quotient of a state below 2^47. */
    const int64_t reciprocal = (int64_t)(0x1.0000000000002p62 / frequency) + 1;
    return (uint64_t)((__uint128_t)(state << 2) * (uint64_t)reciprocal >> 64);
#else
    return state / frequency;
#endif
}

bool mdc_rans_write(const mdc_token *tokens, size_t count, uint8_t *bytes, size_t size) {
    uint64_t state = 0;
    while (count-- > 0) {
        const uint32_t frequency = tokens[count] & 0xFFFF;
        if (state >> 32 >= frequency) {
            if (size < 2) return false;
            bytes[--size] = (uint8_t)state;
            bytes[--size] = (uint8_t)(state >> 8);
            state >>= 16;
        }
        state += (tokens[count] >> 16) + divide(state, frequency) * (MDC_CERTAIN - frequency);
    }
    for (; state && size; state >>= 8) bytes[--size] = (uint8_t)state;
    memset(bytes, 0, size);
    return state == 0;
}
