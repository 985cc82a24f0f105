// The arithmetic of the analyst's page: filters, rotations, spectra and the axis of a particle motion.
// NaN marks a gap in the samples.
"use strict";
const samples = (() => {
  const BUTTERWORTH_Q = [0.5411961, 1.306563]; // Of the two sections of a filter with four poles.
  const [SPECTRUM_DB, MICROSEISM_HZ] = [60, 0.8];
  const radians = (degrees) => (degrees * Math.PI) / 180;

  function sections(corner, rate, isHighPass) {
    const k = Math.tan((Math.PI * corner) / rate);
    return BUTTERWORTH_Q.map((q) => {
      const norm = 1 + k / q + k * k;
      const b = (isHighPass ? [1, -2, 1] : [k * k, 2 * k * k, k * k]).map((each) => each / norm);
      return [...b, (2 * (k * k - 1)) / norm, (1 - k / q + k * k) / norm];
    });
  }

  // Filter in place. After a gap it starts as if the ground had been still.
  function run(values, [b0, b1, b2, a1, a2]) {
    let [x1, x2, y1, y2] = [NaN, NaN, NaN, NaN];
    for (let n = 0; n < values.length; n += 1) {
      const x = values[n];
      if (Number.isNaN(x1)) [x1, x2, y1, y2] = [x, x, ...Array(2).fill((x * (b0 + b1 + b2)) / (1 + a1 + a2))];
      values[n] = b0 * x + b1 * x1 + b2 * x2 - a1 * y1 - a2 * y2;
      x2 = x1; x1 = x; y2 = y1; y1 = values[n];
    }
  }

  // A corner of 0 is none. With `zeroPhase` the filter runs forwards and backwards.
  function filtered(values, rate, low, high, zeroPhase) {
    const result = Float64Array.from(values);
    const all = [...(low ? sections(low, rate, true) : []), ...(high ? sections(high, rate, false) : [])];
    for (let pass = 0; pass < (zeroPhase ? 2 : 1); pass += 1) {
      for (const section of all) run(result, section);
      if (zeroPhase) result.reverse();
    }
    return result;
  }

  // Turn Z, N, E into ZRT or LQT. R and L point away from the source, and emergence is from the horizontal.
  function rotated([z, n, e], frame, backazimuth, emergence) {
    if (frame === "ZNE") return [z, n, e];
    const mix = (one, a, other, b) => one.map((value, index) => a * value + b * other[index]);
    const [cos, sin] = [Math.cos(radians(backazimuth)), Math.sin(radians(backazimuth))];
    const [r, t] = [mix(n, -cos, e, -sin), mix(n, sin, e, -cos)];
    const [along, up] = [Math.cos(radians(emergence)), Math.sin(radians(emergence))];
    return frame === "ZRT" ? [z, r, t] : [mix(z, up, r, along), mix(z, along, r, -up), t];
  }

  // Return the main axis of a window of Z, N, E without their means, read as a P wave from below.
  function mainAxis(motion) {
    const dot = (one, other) => one.reduce((sum, value, index) => sum + value * other[index], 0);
    let matrix = motion.map((one) => motion.map((other) => dot(one, other)));
    const energy = matrix[0][0] + matrix[1][1] + matrix[2][2];
    if (!(energy > 0)) return null;
    const covariance = (matrix = matrix.map((row) => row.map((value) => value / energy)));
    for (let step = 0; step < 8; step += 1) { // Each squaring leaves less of the other two axes.
      const square = matrix.map((one) => matrix.map((other) => dot(one, other)));
      matrix = square.map((row) => row.map((value) => value / (square[0][0] + square[1][1] + square[2][2])));
    }
    const longest = matrix.reduce((best, row) => (dot(row, row) > dot(best, best) ? row : best));
    const axis = longest.map((value) => (value / Math.hypot(...longest)) * (longest[0] < 0 ? -1 : 1));
    return {
      direction: ((Math.atan2(-axis[2], -axis[1]) * 180) / Math.PI + 360) % 360,
      emergence: (Math.asin(Math.min(axis[0], 1)) * 180) / Math.PI,
      linearity: dot(axis, covariance.map((row) => dot(row, axis))),
    };
  }

  // Move and scale the samples `first` to `last` of a template so that they fit a signal best. Its sample 0 belongs
  // within `reach` of the signal's sample `offset`. Return that part, its first sample in the signal, and the correlation.
  function fitted(signal, template, first, last, offset, reach) {
    const parts = template.map((row) => row.subarray(Math.max(first, 0), last));
    let best = { correlation: 0, scale: 0, at: 0 };
    for (let at = offset + Math.max(first, 0) - reach, step = 0; step <= 2 * reach; at += 1, step += 1) {
      let product = 0, own = 0, theirs = 0;
      parts.forEach((part, row) => {
        for (let n = 0; n < part.length; n += 1) {
          const value = signal[row][at + n];
          if (!Number.isFinite(value)) continue;
          product += value * part[n]; own += value * value; theirs += part[n] * part[n];
        }
      });
      const correlation = product / Math.sqrt(own * theirs);
      if (Math.abs(correlation) > Math.abs(best.correlation)) best = { correlation, scale: Math.sign(product) * Math.sqrt(own / theirs), at };
    }
    return { ...best, rows: parts.map((part) => part.map((value) => value * best.scale)) };
  }

  function fourier(real, imaginary, cosines, sines) {
    const size = real.length;
    for (let half = size / 2; half >= 1; half /= 2) {
      for (let start = 0; start < size; start += 2 * half) {
        for (let k = 0; k < half; k += 1) {
          const a = start + k, b = a + half, turn = (k * size) / (2 * half);
          const x = real[a] - real[b], y = imaginary[a] - imaginary[b];
          real[a] += real[b];
          imaginary[a] += imaginary[b];
          real[b] = x * cosines[turn] + y * sines[turn];
          imaginary[b] = y * cosines[turn] - x * sines[turn];
        }
      }
    }
  }

  // Return the power from sample `first` to `last` as an image from 0 to 1, with the Nyquist frequency on top.
  function spectrogram(values, rate, first, last, columns) {
    const bits = Math.round(Math.log2(Math.max(Math.min((last - first) / 24, 4 * rate, 512), 32)));
    const size = 2 ** bits, rows = size / 2 + 1;
    const table = (length, value) => Float64Array.from({ length }, (_, n) => value(n));
    const [cosines, sines] = [Math.cos, Math.sin].map((wave) => table(size, (n) => wave((2 * Math.PI * n) / size)));
    const order = table(rows, (n) => parseInt([...n.toString(2).padStart(bits, "0")].reverse().join(""), 2));
    const z = new Float32Array(rows * columns);
    for (let column = 0; column < columns; column += 1) {
      const start = Math.round(first + ((last - first) * column) / (columns - 1) - size / 2);
      const real = table(size, (n) => values[start + n] ?? NaN), imaginary = new Float64Array(size);
      const mean = real.reduce((sum, value) => sum + value) / size;
      for (let n = 0; n < size; n += 1) real[n] = (real[n] - mean) * (1 - cosines[n]);
      fourier(real, imaginary, cosines, sines);
      order.forEach((at, row) => (z[(rows - 1 - row) * columns + column] = 10 * Math.log10(real[at] ** 2 + imaginary[at] ** 2)));
    }
    // The colours run from the noise to the peak above the microseism, so that a weak signal shows.
    const levels = z.subarray(0, (rows - Math.ceil((MICROSEISM_HZ * size) / rate)) * columns).filter(Number.isFinite).sort();
    const [peak, floor] = [levels.at(-1), Math.max(levels[levels.length >> 2], levels.at(-1) - SPECTRUM_DB)];
    return z.map((value) => Math.max((value - floor) / (peak - floor), 0));
  }

  return { filtered, fitted, mainAxis, radians, rotated, spectrogram };
})();
