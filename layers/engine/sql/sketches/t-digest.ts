export interface Centroid {
  readonly mean: number;
  readonly weight: number;
}

/** The share of the weight that lies in the first `index` of `size` centroids: those at the ends are the smallest. */
function shareBefore(index: number, size: number): number {
  const position = index / size;
  return position < 0.5 ? 2 * position ** 2 : 1 - 2 * (1 - position) ** 2;
}

function compress(points: readonly Centroid[], total: number, size: number): Centroid[] {
  const clusters: { first: number; excess: number; weight: number }[] = [];
  let seen = 0;
  for (const { mean, weight } of points) {
    seen += weight;
    const last = clusters.at(-1);
    if (last && seen <= shareBefore(Math.min(clusters.length, size), size) * total) {
      // Summing distances, not values, keeps the mean of equal values exact.
      if (mean !== last.first) last.excess += (mean - last.first) * weight;
      last.weight += weight;
    } else {
      clusters.push({ first: mean, excess: 0, weight });
    }
  }
  return clusters.map(({ first, excess, weight }) => ({ mean: first + excess / weight, weight }));
}

/**
 * A quantile from a t-digest of about `size` centroids, which is built in one pass.
 * `points` are sorted, not empty, and have positive weights.
 */
export function digestQuantile(points: readonly Centroid[], quantile: number, size: number): number {
  const [least, greatest] = [points[0]!.mean, points.at(-1)!.mean];
  if (quantile <= 0) return least;
  if (quantile >= 1) return greatest;
  const total = points.reduce((sum, point) => sum + point.weight, 0);
  const centroids = compress(points, total, size);
  const rank = quantile * total;
  let index = 0;
  let before = 0;
  while (index < centroids.length - 1 && before + centroids[index]!.weight <= rank)
    before += centroids[index++]!.weight;
  const { mean, weight } = centroids[index]!;
  const [left, right] = [centroids[index - 1]?.mean, centroids[index + 1]?.mean];
  const width = ((right ?? mean) - (left ?? mean)) / (left === undefined || right === undefined ? 1 : 2);
  if (!Number.isFinite(width)) return mean;
  const estimate = mean + ((rank - before) / weight - 0.5) * width;
  return Math.min(Math.max(estimate, left ?? least), right ?? greatest);
}
