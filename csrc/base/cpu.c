#define _GNU_SOURCE /* NOLINT: for sched_getaffinity */
#include "base/cpu.h"

#include <sched.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

bool mdc_cpu_has_vector(void) {
    const char *forced = getenv("MDCODEC_CPU");
    if (forced && strcmp(forced, "scalar") == 0) return false;
#if defined(MDC_AVX2)
    /* Every processor with these two has the rest of MDC_VECTOR's list. */
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2");
#elif defined(MDC_NEON)
    return true;
#else
    return false;
#endif
}

uint32_t mdc_cpu_cores(void) {
#if defined(__linux__)
    cpu_set_t allowed;
    if (sched_getaffinity(0, sizeof allowed, &allowed) == 0) return (uint32_t)CPU_COUNT(&allowed);
#endif
    const long online = sysconf(_SC_NPROCESSORS_ONLN);
    return online > 0 ? (uint32_t)online : 1;
}
