#ifdef MDC_TUNING
extern float lead_tune[64];
#define TUNE(i, v) (lead_tune[i] ? lead_tune[i] : (v))
#else
#define TUNE(i, v) (v)
#endif
