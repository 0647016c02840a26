// Attention with RoPE, by FlashAttention's running softmax (Dao et al. 2022, arXiv:2205.14135), so
// that the weights never reach memory. A block takes one head of one window, and a thread one of
// its TOKENS. `qkv` is `[batch, TOKENS, 3, heads, DEPTH]`.

// Keys whose scores are found before the running sums are scaled again.
constexpr int TILE = 8;
constexpr float LOG2_E = 1.44269504f;

struct alignas(DEPTH % 4 == 0 ? 16 : 4) Vector {
    float values[DEPTH];

    INLINE void read(const Value *from) { EACH(i, DEPTH / PACK) load(from + i * PACK, values + i * PACK); }
    INLINE void write(Value *to) const { EACH(i, DEPTH / PACK) store(values + i * PACK, to + i * PACK); }
    INLINE void scale(float factor) { EACH(i, DEPTH) values[i] *= factor; }
    INLINE void add(const Vector &other, float factor) { EACH(i, DEPTH) values[i] += factor * other.values[i]; }

    INLINE float dot(const Vector &other) const {
        float sum = 0.f;
        EACH(i, DEPTH) sum += values[i] * other.values[i];
        return sum;
    }

    // `turns` is null, or `[DEPTH / 2, TOKENS]` cosines and sines. A `direction` of -1 rotates back.
    INLINE void rotate(const float2 *turns, float direction) {
        if (!turns) return;
        EACH(i, DEPTH / 2) {
            float2 turn = turns[i * TOKENS + threadIdx.x];
            float low = values[i], high = values[i + DEPTH / 2], sine = direction * turn.y;
            values[i] = low * turn.x - high * sine;
            values[i + DEPTH / 2] = high * turn.x + low * sine;
        }
    }
};

// Where this thread's token is.
struct Place {
    unsigned width;
    size_t in_qkv, in_output, in_totals;

    INLINE Place(unsigned heads) : width(heads * DEPTH) {
        size_t row = blockIdx.x / heads * TOKENS + threadIdx.x, column = blockIdx.x % heads * DEPTH;
        in_qkv = 3 * row * width + column;
        in_output = row * width + column;
        in_totals = blockIdx.x * TOKENS + threadIdx.x;
    }
};

INLINE float depth_scale() { return 1.f / sqrtf(DEPTH); }

INLINE float power_of_two(float x) {
    asm("ex2.approx.ftz.f32 %0, %0;" : "+f"(x));
    return x;
}

// The weights are numbered key by key, as on a CPU.
INLINE float kept(Dropout dropout, unsigned query, unsigned key) {
    return dropout.factor((blockIdx.x * TOKENS + key) * TOKENS + query);
}

// The query is scaled so that scores are logarithms to base 2.
INLINE void read_token(const Value *qkv, Place place, const float2 *turns, Vector &query,
                       Vector &key, Vector &value) {
    query.read(qkv + place.in_qkv);
    key.read(qkv + place.in_qkv + place.width);
    value.read(qkv + place.in_qkv + 2 * place.width);
    query.rotate(turns, 1.f);
    key.rotate(turns, 1.f);
    query.scale(depth_scale() * LOG2_E);
}

// `log_totals` is `[batch, heads, TOKENS]`: the logarithm of each softmax's denominator.
KERNEL __launch_bounds__(TOKENS) attend(const Value *qkv, const float2 *turns, Dropout dropout,
                                        unsigned heads, Value *out, float *log_totals) {
    __shared__ Vector keys[TOKENS], values[TOKENS];
    Place place(heads);
    Vector query, key, value, sum = {};
    read_token(qkv, place, turns, query, key, value);
    keys[threadIdx.x] = key;
    values[threadIdx.x] = value;
    __syncthreads();

    float largest = -3e38f, total = 0.f;
#pragma unroll 1
    for (int first = 0; first < TOKENS; first += TILE) {
        float scores[TILE], raised = largest;
        EACH(i, TILE) if (TOKENS % TILE == 0 || first + i < TOKENS) {
            scores[i] = query.dot(keys[first + i]);
            raised = fmaxf(raised, scores[i]);
        }
        float fade = power_of_two(largest - raised);
        sum.scale(fade);
        total *= fade;
        largest = raised;
        EACH(i, TILE) if (TOKENS % TILE == 0 || first + i < TOKENS) {
            float weight = power_of_two(scores[i] - largest);
            total += weight;
            sum.add(values[first + i], weight * kept(dropout, threadIdx.x, first + i));
        }
    }
    sum.scale(1.f / total);
    sum.write(out + place.in_output);
    log_totals[place.in_totals] = largest + log2f(total);
}

// A thread works first as a query and then as a key, so that no two add to one gradient.
KERNEL __launch_bounds__(TOKENS) attend_back(const Value *qkv, const float2 *turns, Dropout dropout,
                                             unsigned heads, const float *log_totals,
                                             const Value *gradient, Value *of_qkv) {
    // The keys and values, and later the queries and their outputs' gradients.
    __shared__ Vector left[TOKENS], right[TOKENS];
    __shared__ float2 log_totals_and_means[TOKENS];
    Place place(heads);
    Vector query, key, value, slope;
    read_token(qkv, place, turns, query, key, value);
    slope.read(gradient + place.in_output);
    left[threadIdx.x] = key;
    right[threadIdx.x] = value;
    __syncthreads();

    // The softmax's Jacobian takes off the weighted mean of the weights' gradients.
    Vector of_query = {}, mean_key = {};
    float log_total = log_totals[place.in_totals], mean = 0.f;
#pragma unroll 2
    for (int other = 0; other < TOKENS; other++) {
        float weight = power_of_two(query.dot(left[other]) - log_total);
        float share = weight * slope.dot(right[other]) * kept(dropout, threadIdx.x, other);
        mean += share;
        of_query.add(left[other], share);
        mean_key.add(left[other], weight);
    }
    of_query.add(mean_key, -mean);
    of_query.scale(depth_scale());
    of_query.rotate(turns, -1.f);
    of_query.write(of_qkv + place.in_qkv);

    __syncthreads();
    key = left[threadIdx.x];
    value = right[threadIdx.x];
    left[threadIdx.x] = query;
    right[threadIdx.x] = slope;
    log_totals_and_means[threadIdx.x] = make_float2(log_total, mean);
    __syncthreads();

    Vector of_key = {}, of_value = {};
#pragma unroll 2
    for (int other = 0; other < TOKENS; other++) {
        float2 found = log_totals_and_means[other];
        float weight = power_of_two(key.dot(left[other]) - found.x);
        float factor = kept(dropout, other, threadIdx.x);
        of_key.add(left[other], weight * (value.dot(right[other]) * factor - found.y));
        of_value.add(right[other], weight * factor);
    }
    of_key.scale(1.f / LOG2_E);
    of_key.rotate(turns, -1.f);
    of_key.write(of_qkv + place.in_qkv + place.width);
    of_value.write(of_qkv + place.in_qkv + 2 * place.width);
}
