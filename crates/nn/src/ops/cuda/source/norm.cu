// Layer normalisation of `x + dropout(branch)`. A warp keeps a row of WIDTH values in its registers.

constexpr int PACKS = (WIDTH + 32 * PACK - 1) / (32 * PACK);

// For each pack that this thread holds: its number, and its first column.
#define OWN_PACKS(pack, column) \
    EACH(pack, PACKS) if (unsigned column = (pack * 32 + threadIdx.x % 32) * PACK; column < WIDTH)

// `branch` may be null, and so may `standard` and `scales`, which are kept for the backward pass.
KERNEL layer_norm(const Value *x, const Value *branch, Dropout dropout, const Value *weight,
                  const Value *bias, Value *out, Value *standard, float *scales, unsigned rows) {
    unsigned row = thread_number() / 32, start = row * WIDTH;
    if (row >= rows) return;
    float y[PACKS][PACK], sum = 0.f, squares = 0.f;
    OWN_PACKS(pack, column) {
        load(x + start + column, y[pack]);
        if (branch) {
            float more[PACK];
            load(branch + start + column, more);
            EACH(i, PACK) y[pack][i] += more[i] * dropout.factor(start + column + i);
        }
        EACH(i, PACK) sum += y[pack][i];
    }
    float mean = warp_sum(sum) * (1.f / WIDTH);
    OWN_PACKS(pack, column) EACH(i, PACK) {
        y[pack][i] -= mean;
        squares += y[pack][i] * y[pack][i];
    }
    float scale = rsqrtf(warp_sum(squares) * (1.f / WIDTH) + EPSILON);
    if (scales && threadIdx.x % 32 == 0) scales[row] = scale;
    OWN_PACKS(pack, column) {
        float gain[PACK], shift[PACK];
        load(weight + column, gain);
        load(bias + column, shift);
        EACH(i, PACK) y[pack][i] *= scale;
        if (standard) store(y[pack], standard + start + column);
        EACH(i, PACK) y[pack][i] = y[pack][i] * gain[i] + shift[i];
        store(y[pack], out + start + column);
    }
}

// Each of the `warps` takes many rows, and writes its share of the gradients of the weight and the
// bias to a row of `shares`, `[warps, 2 × WIDTH]`. `of_branch` may be null.
KERNEL layer_norm_back(const Value *gradient, const Value *standard, const float *scales,
                       const Value *weight, Dropout dropout, Value *of_x, Value *of_branch,
                       float *shares, unsigned warps, unsigned rows) {
    unsigned warp = thread_number() / 32;
    if (warp >= warps) return;
    float gain[PACKS][PACK], of_weight[PACKS][PACK] = {}, of_bias[PACKS][PACK] = {};
    OWN_PACKS(pack, column) load(weight + column, gain[pack]);
    for (unsigned row = warp; row < rows; row += warps) {
        unsigned start = row * WIDTH;
        float slope[PACKS][PACK], y[PACKS][PACK], scale = scales[row], mean = 0.f, along = 0.f;
        OWN_PACKS(pack, column) {
            load(gradient + start + column, slope[pack]);
            load(standard + start + column, y[pack]);
            EACH(i, PACK) {
                of_weight[pack][i] += slope[pack][i] * y[pack][i];
                of_bias[pack][i] += slope[pack][i];
                slope[pack][i] *= gain[pack][i];
                mean += slope[pack][i];
                along += slope[pack][i] * y[pack][i];
            }
        }
        mean = warp_sum(mean) * (1.f / WIDTH);
        along = warp_sum(along) * (1.f / WIDTH);
        OWN_PACKS(pack, column) {
            EACH(i, PACK) slope[pack][i] = (slope[pack][i] - mean - y[pack][i] * along) * scale;
            store(slope[pack], of_x + start + column);
            if (!of_branch) continue;
            EACH(i, PACK) slope[pack][i] *= dropout.factor(start + column + i);
            store(slope[pack], of_branch + start + column);
        }
    }
    OWN_PACKS(pack, column) {
        store(of_weight[pack], shares + 2 * warp * WIDTH + column);
        store(of_bias[pack], shares + (2 * warp + 1) * WIDTH + column);
    }
}
