// Activations, sums, copies and the experts' mixture. Unless a kernel says otherwise, a thread
// takes one pack of the `count` values.

#define OWN_PACK(at) \
    unsigned at = thread_number() * PACK; \
    if (at >= count) return

enum Activation { IDENTITY, GELU, LEAKY_RELU };

INLINE float normal_cdf(float x) { return 0.5f + 0.5f * erff(x * 0.70710678f); }

KERNEL activate(const Value *x, Activation kind, Dropout dropout, Value *out, unsigned count) {
    OWN_PACK(at);
    float y[PACK];
    load(x + at, y);
    EACH(i, PACK) {
        if (kind == GELU) y[i] *= normal_cdf(y[i]);
        if (kind == LEAKY_RELU && y[i] <= 0.f) y[i] *= LEAK;
        y[i] *= dropout.factor(at + i);
    }
    store(y, out + at);
}

// `x` is not read for the identity.
KERNEL activate_back(const Value *x, const Value *gradient, Activation kind, Dropout dropout,
                     Value *out, unsigned count) {
    OWN_PACK(at);
    float given[PACK], slope[PACK];
    if (kind != IDENTITY) load(x + at, given);
    load(gradient + at, slope);
    EACH(i, PACK) {
        if (kind == GELU)
            slope[i] *= normal_cdf(given[i]) + given[i] * 0.39894228f * __expf(-0.5f * given[i] * given[i]);
        if (kind == LEAKY_RELU && given[i] <= 0.f) slope[i] *= LEAK;
        slope[i] *= dropout.factor(at + i);
    }
    store(slope, out + at);
}

// `b` repeats after `period` values. `out` may be `a`.
KERNEL add(const Value *a, const Value *b, unsigned period, Value *out, unsigned count) {
    OWN_PACK(at);
    float sum[PACK], other[PACK];
    load(a + at, sum);
    load(b + at % period, other);
    EACH(i, PACK) sum[i] += other[i];
    store(sum, out + at);
}

// Between tokens `first`, `first + direction` and so on of `[batch, tokens, width]`, and
// `[steps × batch, width]`. It copies from the tokens, or with `back` adds to them.
KERNEL gather_tokens(Rows tokens, int first, int direction, Rows steps, unsigned batch,
                     unsigned width, bool back, unsigned count) {
    OWN_PACK(at);
    unsigned row = at / width, column = at % width;
    int token = first + direction * (int)(row / batch);
    Value *of_token = tokens[row % batch] + token * width + column, *of_step = steps[row] + column;
    float sum[PACK], other[PACK];
    load(of_token, sum);
    if (!back) return store(sum, of_step);
    load(of_step, other);
    EACH(i, PACK) sum[i] += other[i];
    store(sum, of_token);
}

INLINE float first_share(const Value *gate, unsigned row) {
    return sigmoid(widen(gate[2 * row]) - widen(gate[2 * row + 1]));
}

// The experts are `[rows, length]`, and the gate is `[rows, 2]`.
KERNEL mix(const Value *first, const Value *second, const Value *gate, Dropout dropout,
           unsigned length, Value *out, unsigned count) {
    OWN_PACK(at);
    float a[PACK], b[PACK], share = first_share(gate, at / length);
    load(first + at, a);
    load(second + at, b);
    EACH(i, PACK) a[i] = (b[i] + share * (a[i] - b[i])) * dropout.factor(at + i);
    store(a, out + at);
}

// A warp takes a row.
KERNEL mix_back(const Value *first, const Value *second, const Value *gate, const Value *gradient,
                Dropout dropout, unsigned length, Value *of_first, Value *of_second,
                Value *of_gate, unsigned rows) {
    unsigned row = thread_number() / 32, lane = threadIdx.x % 32;
    if (row >= rows) return;
    float share = first_share(gate, row), along = 0.f;
    for (unsigned at = row * length + lane * PACK; at < (row + 1) * length; at += 32 * PACK) {
        float a[PACK], b[PACK], slope[PACK];
        load(first + at, a);
        load(second + at, b);
        load(gradient + at, slope);
        EACH(i, PACK) {
            slope[i] *= dropout.factor(at + i);
            along += slope[i] * (a[i] - b[i]);
            a[i] = slope[i] * share;
            b[i] = slope[i] * (1.f - share);
        }
        store(a, of_first + at);
        store(b, of_second + at);
    }
    along = warp_sum(along) * share * (1.f - share);
    if (lane < 2) narrow(lane == 0 ? along : -along, of_gate[2 * row + lane]);
}

// Adds up the stretches of `count` values in `x`, which has `total`: the first half of a column sum.
KERNEL fold(const Value *x, unsigned total, float *out, unsigned count) {
    OWN_PACK(at);
    float sum[PACK] = {};
#pragma unroll 4
    for (size_t from = at; from < total; from += count) {
        float more[PACK];
        load(x + from, more);
        EACH(i, PACK) sum[i] += more[i];
    }
    store(sum, out + at);
}

// A block of 1,024 threads takes eight columns. No atomics, so the order of summation is fixed.
KERNEL __launch_bounds__(1024) sum_columns(const float *x, unsigned rows, unsigned width, float *out) {
    __shared__ float sums[1024];
    unsigned column = blockIdx.x * 8 + threadIdx.x % 8;
    float sum = 0.f;
    if (column < width) {
#pragma unroll 8
        for (unsigned row = threadIdx.x / 8; row < rows; row += 128) sum += x[row * width + column];
    }
    sums[threadIdx.x] = sum;
    for (unsigned half = 512; half >= 8; half /= 2) {
        __syncthreads();
        if (threadIdx.x < half) sums[threadIdx.x] += sums[threadIdx.x + half];
    }
    if (threadIdx.x < 8 && column < width) out[column] = sums[threadIdx.x];
}
