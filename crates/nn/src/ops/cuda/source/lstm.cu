// What one step of an LSTM does after its matrix product. A thread takes one pack of the `count`
// values of `[batch, hidden]`. The gates are `[batch, 4 × hidden]`, before biases and activations.

enum Gate { INPUT, FORGET, CANDIDATE, OUTPUT };

INLINE float squash(float x) { return 2.f * sigmoid(2.f * x) - 1.f; }

INLINE void open_gates(const Value *gates, const Value *bias, unsigned at, unsigned hidden,
                       float (&open)[4][PACK]) {
    EACH(gate, 4) {
        unsigned column = gate * hidden + at % hidden;
        float shift[PACK];
        load(gates + at / hidden * 4 * hidden + column, open[gate]);
        load(bias + column, shift);
        EACH(i, PACK) {
            float x = open[gate][i] + shift[i];
            open[gate][i] = gate == CANDIDATE ? squash(x) : sigmoid(x);
        }
    }
}

// `last_cell` is null in the first step, and may be `cell`.
KERNEL lstm_step(const Value *gates, const Value *bias, const float *last_cell, float *cell,
                 Rows state, unsigned hidden, unsigned count) {
    unsigned at = thread_number() * PACK;
    if (at >= count) return;
    float open[4][PACK], memory[PACK] = {}, out[PACK];
    if (last_cell) load(last_cell + at, memory);
    open_gates(gates, bias, at, hidden, open);
    EACH(i, PACK) {
        memory[i] = open[FORGET][i] * memory[i] + open[INPUT][i] * open[CANDIDATE][i];
        out[i] = open[OUTPUT][i] * squash(memory[i]);
    }
    store(memory, cell + at);
    store(out, state[at / hidden] + at % hidden);
}

// Replaces the gates by their gradient, and the cell by the gradient of the cell before it. So
// `carried` is the next step's cell, or null in the last step.
KERNEL lstm_step_back(Value *gates, const Value *bias, const float *last_cell, float *cell,
                      const float *carried, Rows of_state, unsigned hidden, unsigned count) {
    unsigned at = thread_number() * PACK;
    if (at >= count) return;
    float open[4][PACK], before[PACK] = {}, of_cell[PACK] = {}, slope[PACK];
    if (last_cell) load(last_cell + at, before);
    if (carried) load(carried + at, of_cell);
    load(of_state[at / hidden] + at % hidden, slope);
    open_gates(gates, bias, at, hidden, open);
    EACH(i, PACK) {
        float input = open[INPUT][i], forget = open[FORGET][i];
        float candidate = open[CANDIDATE][i], output = open[OUTPUT][i];
        float squashed = squash(forget * before[i] + input * candidate);
        of_cell[i] += slope[i] * output * (1.f - squashed * squashed);
        open[INPUT][i] = of_cell[i] * candidate * input * (1.f - input);
        open[FORGET][i] = of_cell[i] * before[i] * forget * (1.f - forget);
        open[CANDIDATE][i] = of_cell[i] * input * (1.f - candidate * candidate);
        open[OUTPUT][i] = slope[i] * squashed * output * (1.f - output);
        of_cell[i] *= forget;
    }
    store(of_cell, cell + at);
    EACH(gate, 4) store(open[gate], gates + (at / hidden * 4 + gate) * hidden + at % hidden);
}
