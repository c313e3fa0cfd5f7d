# cython: language_level=3, boundscheck=False, wraparound=False
"""The binding of csrc/frame. frames.py and correlating.py check every argument first."""

import numpy as np

from libc.stdint cimport uint32_t

from mdcodec.dsp._transform cimport (
    mdc_arena, mdc_arena_close, mdc_arena_open, mdc_context, mdc_context_make, mdc_planes,
)

cdef extern from "base/memory.h" nogil:
    void *mdc_take(mdc_arena *arena, size_t count, size_t size)

cdef extern from "frame/design.h" nogil:
    ctypedef struct mdc_axis:
        int step
        int taps
        int first
    ctypedef struct mdc_filter:
        const float *down
        const float *across
        int channel
    ctypedef struct mdc_bank:
        mdc_axis x
        mdc_axis y
        int count
        const mdc_filter *filters
        float lower
        float upper
        bint direct
    ctypedef struct mdc_frame:
        pass
    ctypedef struct mdc_oversampling:
        int m
        int n
    const mdc_bank mdc_five_channel_bank
    mdc_bank mdc_harmonic_bank(mdc_arena *arena, mdc_oversampling x, mdc_oversampling y)
    mdc_frame mdc_frame_take(mdc_arena *arena, const mdc_bank *bank, size_t width, size_t height)
    void mdc_frame_analyse(const mdc_frame *frame, const float *x, float *channels, size_t spacing)
    void mdc_frame_synthesise(const mdc_frame *frame, const float *channels, size_t spacing,
                              const float *weights, float *sum)

cdef extern from "frame/solve.h" nogil:
    ctypedef struct mdc_expansion:
        const mdc_bank *bank
        size_t width
        size_t height
        const float *samples
        size_t spacing
        const float *weights
        float grain
        bint exact
        bint centred
    int mdc_solve_abx(const mdc_context *ctx, const mdc_expansion *expansion, uint32_t iterations,
                      const mdc_planes *planes)
    int mdc_solve(const mdc_context *ctx, const mdc_expansion *expansion, uint32_t iterations,
                  const mdc_planes *planes)

cdef extern from "frame/abx.h" nogil:
    ctypedef void mdc_operator(const void *state, const float *a, float *sum) noexcept
    int mdc_abx(const mdc_context *ctx, mdc_operator *apply, const void *state, float *y, size_t n,
                uint32_t iterations)

cdef extern from "frame/correlate.h" nogil:
    ctypedef struct mdc_estimator:
        float strong
        float weak
    double mdc_water_fill(double delta, double level)
    double mdc_correlating_gain(double strong, double weak, double u)
    void mdc_correlate(const mdc_context *ctx, float a, float *first, float *second, size_t n)
    void mdc_decorrelate(const mdc_context *ctx, float a, float *first, float *second, size_t n)
    mdc_estimator mdc_estimator_make(float a, float share, int side)


cdef tuple describe(const mdc_bank *bank):
    down = [[bank.filters[k].down[t] for t in range(bank.y.taps)] for k in range(bank.count)]
    across = [[bank.filters[k].across[t] for t in range(bank.x.taps)] for k in range(bank.count)]
    return (np.array(down, np.float32), np.array(across, np.float32),
            (bank.y.step, bank.x.step), (bank.y.first, bank.x.first))


def five_channels():
    return describe(&mdc_five_channel_bank)


def harmonic(int m_down, int n_down, int m_across, int n_across):
    cdef mdc_context ctx = mdc_context_make(NULL, 1, NULL)
    cdef mdc_arena arena = mdc_arena_open(&ctx)
    cdef mdc_bank bank = mdc_harmonic_bank(&arena, mdc_oversampling(m_across, n_across),
                                           mdc_oversampling(m_down, n_down))
    try:
        if arena.failed:
            raise MemoryError
        return describe(&bank)
    finally:
        mdc_arena_close(&arena)


cdef class Run:
    """A bank at work on channels of one size, for one call."""

    cdef mdc_context ctx
    cdef mdc_arena arena
    cdef mdc_bank bank
    cdef mdc_frame frame
    cdef size_t width, height
    cdef const float[:, ::1] down, across

    def __cinit__(self, down, across, step, first, size_t height, size_t width):
        self.ctx = mdc_context_make(NULL, 1, NULL)
        self.arena = mdc_arena_open(&self.ctx)
        self.down, self.across, self.height, self.width = down, across, height, width
        cdef mdc_filter *filters = <mdc_filter *>mdc_take(&self.arena, len(down), sizeof(mdc_filter))
        if not filters:
            raise MemoryError
        cdef int k
        shared = (down[1:] == down[:len(down) - 1]).all(axis=1)
        for k in range(len(down)):
            filters[k].down = filters[k - 1].down if k and shared[k - 1] else &self.down[k, 0]
            filters[k].across = &self.across[k, 0]
            filters[k].channel = k
        self.bank.y = mdc_axis(step[0], down.shape[1], first[0])
        self.bank.x = mdc_axis(step[1], across.shape[1], first[1])
        self.bank.count = len(down)
        self.bank.filters = filters
        self.frame = mdc_frame_take(&self.arena, &self.bank, width, height)
        if self.arena.failed:
            raise MemoryError

    def __dealloc__(self):
        mdc_arena_close(&self.arena)

    cdef blank(self):
        return np.zeros((self.height * self.bank.y.step, self.width * self.bank.x.step), np.float32)

    def analyse(self, const float[:, ::1] x):
        channels = np.empty((self.bank.count, self.height, self.width), np.float32)
        cdef float[:, :, ::1] out = channels
        with nogil:
            mdc_frame_analyse(&self.frame, &x[0, 0], &out[0, 0, 0], self.width * self.height)
        return channels

    def synthesise(self, const float[:, :, ::1] channels, const float[:, :, ::1] weights):
        picture = self.blank()
        cdef float[:, ::1] out = picture
        with nogil:
            mdc_frame_synthesise(&self.frame, &channels[0, 0, 0], self.width * self.height,
                                 &weights[0, 0, 0], &out[0, 0])
        return picture

    cdef solve(self, const float[:, :, ::1] channels, const float[:, :, ::1] weights, bint recursion,
               float grain, bint exact, uint32_t iterations):
        picture = self.blank()
        cdef float[:, ::1] out = picture
        cdef mdc_planes planes = mdc_planes(&out[0, 0], out.shape[1], out.shape[0], 1)
        cdef mdc_expansion expansion = mdc_expansion(
            &self.bank, self.width, self.height, &channels[0, 0, 0], self.width * self.height,
            &weights[0, 0, 0], grain, exact, False)
        cdef int status
        with nogil:
            if recursion:
                status = mdc_solve_abx(&self.ctx, &expansion, iterations, &planes)
            else:
                status = mdc_solve(&self.ctx, &expansion, iterations, &planes)
        if status:
            raise MemoryError
        return picture

    def minimum_norm(self, channels, weights, float lower, float upper, iterations):
        self.bank.lower, self.bank.upper = lower, upper
        return self.solve(channels, weights, True, 1, False, iterations)

    def most_probable(self, channels, weights, grain, bint direct, bint exact, iterations):
        self.bank.direct = direct
        return self.solve(channels, weights, False, grain, exact, iterations)


cdef struct Matrix:
    const double *entries
    size_t size


cdef void apply_matrix(const void *state, const float *a, float *sum) noexcept nogil:
    cdef const Matrix *r = <const Matrix *>state
    cdef size_t i, j
    cdef double product
    for i in range(r.size):
        product = 0
        for j in range(r.size):
            product += r.entries[i * r.size + j] * a[j]
        sum[i] += <float>(a[i] - product)


def abx(const double[:, ::1] r, float[::1] y, uint32_t iterations):
    cdef mdc_context ctx = mdc_context_make(NULL, 1, NULL)
    cdef Matrix matrix = Matrix(&r[0, 0], r.shape[0])
    cdef int status
    with nogil:
        status = mdc_abx(&ctx, apply_matrix, &matrix, &y[0], matrix.size, iterations)
    if status:
        raise MemoryError


def water_fill(const double[::1] delta, double level):
    u = np.empty(delta.shape[0])
    cdef double[::1] out = u
    cdef Py_ssize_t i
    for i in range(delta.shape[0]):
        out[i] = mdc_water_fill(delta[i], level)
    return u


def correlating_gain(double strong, double weak, double u):
    return mdc_correlating_gain(strong, weak, u)


def estimator(float a, float share, int side):
    cdef mdc_estimator gains = mdc_estimator_make(a, share, side)
    return gains.strong, gains.weak


def correlate(const float[::1] a, float[:, ::1] first, float[:, ::1] second, bint inverse):
    cdef mdc_context ctx = mdc_context_make(NULL, 1, NULL)
    cdef Py_ssize_t band
    with nogil:
        for band in range(a.shape[0]):
            if inverse:
                mdc_decorrelate(&ctx, a[band], &first[band, 0], &second[band, 0], first.shape[1])
            else:
                mdc_correlate(&ctx, a[band], &first[band, 0], &second[band, 0], first.shape[1])
