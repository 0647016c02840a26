//! Each fused operation against its composed form: forward and backward, at every SIMD level.
//! With the feature `cuda` they need a GPU, and its kernels are compared too.

use std::cell::Cell;

use candle_core::Var;
use stationcast_kernels::Level;

use super::*;
use crate::{
    Compute, Gru, Parameters,
    testing::{assert_close, largest, random, values},
};

thread_local! {
    pub static COMPOSED_ONLY: Cell<bool> = const { Cell::new(false) };
}

/// Does `work` with composed operations only, as a GPU without our kernels would.
pub fn composed<R>(work: impl FnOnce() -> R) -> R {
    COMPOSED_ONLY.set(true);
    let result = work();
    COMPOSED_ONLY.set(false);
    result
}

/// Of each result's largest magnitude.
const TOLERANCE: f32 = 2e-5;
const DROPOUT: Dropout = Dropout::new(0.25, 7);

type Operation<'a> = &'a dyn Fn(&Parameters, &[Tensor]) -> Result<Tensor>;

/// The output, then the gradient for every input and every parameter.
fn results(shapes: &[&[usize]], operation: Operation, compute: &Compute) -> Result<Vec<Vec<f32>>> {
    let inputs: Vec<Tensor> =
        shapes.iter().zip(0..).map(|(shape, seed)| random(shape, seed)).collect();
    let fresh = Parameters::fresh(1);
    operation(&fresh, &inputs)?;
    // Biases start at zero and norms' weights at one, which would hide faults.
    let mut weights = fresh.into_weights();
    for (array, seed) in weights.0.values_mut().zip(100..) {
        let shifts = values(&random(&array.shape, seed));
        stationcast_kernels::add_scaled(array.values_mut(), &shifts, 0.05);
    }
    let parameters = || Parameters::from_weights(&weights, compute);
    let inputs: Vec<_> = inputs.iter().map(|x| x.to_device(&compute.device).unwrap()).collect();
    let mut all = vec![values(&operation(&parameters(), &inputs)?)];

    let inputs: Vec<Tensor> =
        inputs.iter().map(|x| Var::from_tensor(x).unwrap().into_inner()).collect();
    let loss = |parameters: &Parameters| -> Result<Tensor> {
        let output = operation(parameters, &inputs)?;
        Ok((random(output.dims(), 99).to_device(&compute.device)? * output)?.sum_all()?)
    };
    let found = loss(&parameters())?.backward()?;
    all.extend(inputs.iter().map(|input| values(found.get(input).unwrap())));
    let tracked = parameters().tracked();
    all.extend(tracked.gradients(&loss(&tracked)?)?);
    Ok(all)
}

#[track_caller]
fn check(shapes: &[&[usize]], operation: Operation) {
    let on_cpu = || results(shapes, operation, &Compute::default());
    let expected = composed(on_cpu).unwrap();
    let mut all: Vec<_> = Level::available()
        .into_iter()
        .map(|level| (format!("{level:?}"), level.run(on_cpu)))
        .collect();
    if cfg!(feature = "cuda") {
        // Not probed, since that would turn faulty kernels off.
        let device = crate::Device::new_cuda(0).unwrap();
        let gpu = Compute { device, free_memory: Some(usize::MAX), ..Compute::default() };
        all.push(("a GPU".to_owned(), results(shapes, operation, &gpu)));
    }
    for (place, found) in all {
        let found = found.unwrap();
        assert_eq!(found.len(), expected.len());
        for (index, (found, expected)) in found.iter().zip(&expected).enumerate() {
            let what = format!("{shapes:?} on {place}: result {index}");
            assert_close(&what, found, expected, TOLERANCE * largest(expected).max(0.1));
        }
    }
}

#[test]
fn linear_layers() {
    let sizes =
        [(1, 1, 1), (3, 1, 5), (7, 24, 32), (9, 32, 2), (8, 50, 47), (13, 300, 277), (270, 17, 64)];
    for (rows, inputs, outputs) in sizes {
        check(&[&[rows, inputs]], &|p, x| Linear::new(p, inputs, outputs)?.forward(&x[0]));
    }
    check(&[&[2, 5, 3]], &|p, x| Linear::new(p, 5, 19)?.forward(&x[0].transpose(1, 2)?));
    check(&[&[5, 41]], &|p, x| {
        let layers = [1, 33, 7].map(|inputs| Linear::new(&p.scope(inputs), inputs, 18).unwrap());
        linear_per_token(&x[0], &layers)
    });
}

#[test]
fn a_result_read_by_fused_and_by_plain_operations_gets_every_gradient() {
    check(&[&[3, 7]], &|p, x| {
        let y = Linear::new(p, 7, 9)?.forward(&x[0])?;
        let twice = layer_norm(&y, Some((&y, DROPOUT)), &LayerNorm::new(&p.scope("norm"), 9)?)?;
        Ok(((gelu(&y)? * y.sqr()?)? + twice)?)
    });
}

#[test]
fn sums_and_transposes() {
    for shape in [[1, 1, 1], [2, 5, 1], [3, 1, 4], [2, 16, 72], [3, 37, 15]] {
        check(&[&shape, &shape], &|_, x| transpose(&add(&x[0], &add(&x[1], &x[0])?)?));
    }
}

#[test]
fn activations() {
    for activation in [Activation::Identity, Activation::Gelu, Activation::LeakyRelu] {
        for scale in [1.0, 60.0] {
            check(&[&[3, 37]], &|_, x| activate(&(&x[0] * scale)?, activation, DROPOUT));
        }
    }
}

#[test]
fn layer_norms() {
    for (rows, width) in [(1, 5), (19, 37), (33, 64)] {
        let shape: &[usize] = &[rows, width];
        check(&[shape], &|p, x| LayerNorm::new(p, width)?.forward(&x[0]));
        check(&[shape, shape], &|p, x| {
            layer_norm(&x[0], Some((&x[1], DROPOUT)), &LayerNorm::new(p, width)?)
        });
    }
}

fn plain(tokens: usize, heads: usize, depth: usize) -> Attention {
    Attention {
        tokens,
        heads,
        depth,
        rope: None,
        tile: None,
        dropout: Dropout::NONE,
        products: Products::F32,
    }
}

#[test]
fn attention_plain_and_tiled() {
    for (tokens, heads, depth) in [(1, 1, 2), (7, 3, 6), (56, 2, 16), (70, 1, 38), (17, 2, 5)] {
        let rope = (depth % 2 == 0).then(|| Rope::new(tokens, heads, depth).into());
        let rotated = Attention { rope, ..plain(tokens, heads, depth) };
        for settings in [
            plain(tokens, heads, depth),
            Attention { dropout: DROPOUT, ..rotated.clone() },
            Attention { tile: Some(5), ..rotated },
        ] {
            check(&[&[2, tokens, 3 * heads * depth]], &|_, x| attention(&x[0], settings.clone()));
        }
    }
}

#[test]
fn tiled_attention_equals_plain_attention_even_for_huge_scores() {
    for scale in [1.0, 2.5, 3.0, 4.0, 30.0] {
        let qkv = (random(&[2, 23, 48], 0) * scale).unwrap();
        let attend =
            |tile| values(&attention(&qkv, Attention { tile, ..plain(23, 2, 8) }).unwrap());
        let expected = composed(|| attend(None));
        for tile in [1, 4, 22, 64] {
            let tolerance = 1e-4 * largest(&expected);
            assert_close("fused", &attend(Some(tile)), &expected, tolerance);
            assert_close("composed", &composed(|| attend(Some(tile))), &expected, tolerance);
        }
    }
}

#[test]
fn attention_is_right_when_all_scores_are_far_below_or_above_zero() {
    for score in [-400f32, -45.0, -39.0, -20.0, 20.0, 40.0, 42.0, 400.0] {
        // Each token is a query, a key and a value. The second key scores one more than the first.
        let qkv = Tensor::new(&[[[1.0, score, 0.0], [1.0, score + 1.0, 1.0]]], &crate::Device::Cpu);
        let found = values(&attention(&qkv.unwrap(), plain(2, 1, 1)).unwrap());
        assert_close(&score.to_string(), &found, &[1.0 / (1.0 + (-1f32).exp()); 2], 2e-6);
    }
}

#[test]
fn attention_in_bf16_is_near_f32_at_every_level() {
    for (tokens, heads, depth) in [(2, 1, 2), (7, 3, 6), (56, 2, 16), (71, 1, 38), (17, 2, 5)] {
        let qkv = random(&[2, tokens, 3 * heads * depth], 0);
        let attend = |products| {
            values(&attention(&qkv, Attention { products, ..plain(tokens, heads, depth) }).unwrap())
        };
        let (exact, rounded) = (attend(Products::F32), attend(Products::Bf16));
        assert_close("bf16", &rounded, &exact, 0.02);
        assert_eq!(rounded != exact, depth % 2 == 0);
        // A weight that differs in its last bit may round the other way.
        for level in Level::available() {
            assert_close("level", &level.run(|| attend(Products::Bf16)), &rounded, 2e-3);
        }
    }
}

#[test]
fn rope_turns_by_token_position() {
    // With every query and key (1, 0), the score is the cosine of the distance between the tokens.
    let qkv =
        Tensor::new(&[[[1f32, 0., 1., 0., 1., 0.], [1., 0., 1., 0., 0., 1.]]], &crate::Device::Cpu)
            .unwrap();
    let settings = Attention { rope: Some(Rope::new(2, 1, 2).into()), ..plain(2, 1, 2) };
    let own = 1.0 / (1.0 + ((1f32.cos() - 1.0) / 2f32.sqrt()).exp());
    assert_close(
        "rope",
        &values(&attention(&qkv, settings).unwrap()),
        &[own, 1.0 - own, 1.0 - own, own],
        1e-6,
    );
}

#[test]
fn gating() {
    check(&[&[3, 5, 7]], &|_, x| token(&x[0], 3));
    check(&[&[3, 5, 7], &[3, 5, 7], &[3, 2]], &|_, x| {
        mix(&[x[0].clone(), x[1].clone()], &x[2], DROPOUT)
    });
}

#[test]
fn bilstms() {
    let sizes: [(_, _, _, _, &[usize]); 4] = [
        (1, 1, 3, 2, &[0]),
        (5, 7, 9, 19, &[4]),
        (50, 6, 16, 32, &[4, 5]),
        (3, 7, 4, 5, &[6, 0, 3]),
    ];
    for (batch, tokens, width, hidden, read) in sizes {
        check(&vec![&[batch, tokens, width][..]; read.len()], &|p, x| {
            let lstm = |index| Lstm::new(&p.scope(index), width, hidden);
            let layers = (0..2 * read.len()).map(lstm).collect::<Result<Vec<_>>>()?;
            let tasks = x.iter().zip(layers.chunks(2)).zip(read);
            let inputs =
                tasks.map(|((x, two), &at)| BiLstmInput { x, directions: [&two[0], &two[1]], at });
            Ok(Tensor::cat(&bilstms_at(&inputs.collect::<Vec<_>>())?, 1)?)
        });
    }
}

#[test]
fn grus() {
    for (batch, steps, inputs, hidden) in [(1, 1, 1, 1), (5, 9, 7, 19), (8, 4, 3, 32)] {
        check(&[&[batch, steps, inputs]], &|p, x| Gru::new(p, inputs, hidden)?.forward(&x[0]));
    }
}
