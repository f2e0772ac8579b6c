using System.Numerics;
using System.Runtime.InteropServices;

namespace SmokFast.Rules;

/// <summary>
/// Lets a rule's outputs die away in states that training never met, so that its plan is left. They count in full while every
/// standardized state is within <c>From</c> of its center, and not at all once one is <c>To</c> away. Stored in policy files.
/// </summary>
internal sealed record Fade(double From, double To)
{
    /// <summary>Lowers each lane's share to what one state allows.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Limit<T>(ReadOnlySpan<T> state, Span<T> shares)
        where T : struct, IFloatingPoint<T>
    {
        ReadOnlySpan<Vector256<T>> values = MemoryMarshal.Cast<T, Vector256<T>>(state);
        Span<Vector256<T>> result = MemoryMarshal.Cast<T, Vector256<T>>(shares);
        Vector256<T> end = Vector256.Create(T.CreateTruncating(To));
        T slope = T.CreateTruncating(1 / (To - From));
        for (int i = 0; i < result.Length; i++)
        {
            Vector256<T> allowed = Vector256.MaxNative((end - Vector256.Abs(values[i])) * slope, Vector256<T>.Zero);
            result[i] = Vector256.MinNative(result[i], allowed);
        }
    }
}
