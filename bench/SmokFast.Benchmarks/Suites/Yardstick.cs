using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace SmokFast.Benchmarks;

/// <summary>Vector arithmetic on data in the L1 cache, with none of the engine's code: how fast this core is just now.</summary>
public class Yardstick
{
    private readonly Vector256<double>[] data = [.. Workloads.Normals(512, 5).Select(value => Vector256.Create(value))];

    // Left to tiering, it is sometimes still unoptimized when timed, and then everything else looks seven times as fast.
    [Benchmark]
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double Arithmetic()
    {
        Vector256<double> a = default,
            b = default,
            c = default,
            d = default,
            e = default,
            f = default,
            g = default,
            h = default;
        foreach (Vector256<double> x in data)
        {
            (a, b, c, d) = (
                Vector256.MultiplyAddEstimate(x, x, a),
                Vector256.MultiplyAddEstimate(x, x, b),
                Vector256.MultiplyAddEstimate(x, x, c),
                Vector256.MultiplyAddEstimate(x, x, d)
            );
            (e, f, g, h) = (
                Vector256.MultiplyAddEstimate(x, x, e),
                Vector256.MultiplyAddEstimate(x, x, f),
                Vector256.MultiplyAddEstimate(x, x, g),
                Vector256.MultiplyAddEstimate(x, x, h)
            );
        }

        return Vector256.Sum(a + b + c + d + e + f + g + h);
    }
}
