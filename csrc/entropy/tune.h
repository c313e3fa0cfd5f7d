#ifdef MDC_TUNING
extern float mdc_tune[64];
#define TUNE(i, v) (mdc_tune[i] ? mdc_tune[i] : (v))
#else
#define TUNE(i, v) (v)
#endif
