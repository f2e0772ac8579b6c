namespace SmokFast.LinearPrograms.Planning;

/// <summary>Constant + Σ coefficient · variable, with the variables in rising order. It is immutable, and a constant allocates nothing.</summary>
internal readonly record struct Amount(double Constant, (int Variable, double Coefficient)[] Terms)
{
    public bool IsConstant => Terms.Length == 0;

    public static implicit operator Amount(double constant) => new(constant, []);

    public static Amount operator +(Amount first, Amount second) => first.Plus(1, second);

    public static Amount operator -(Amount first, Amount second) => first.Plus(-1, second);

    public static Amount operator *(double factor, Amount amount) => ((Amount)0).Plus(factor, amount);

    public static Amount OfVariable(int variable) => new(0, [(variable, 1)]);

    public Amount Plus(double factor, Amount other)
    {
        double constant = Constant + factor * other.Constant;
        if (other.IsConstant || factor == 0)
        {
            return new(constant, Terms);
        }

        var merged = new (int Variable, double Coefficient)[Terms.Length + other.Terms.Length];
        int count = 0;
        int own = 0;
        foreach ((int variable, double coefficient) in other.Terms)
        {
            while (own < Terms.Length && Terms[own].Variable < variable)
            {
                merged[count++] = Terms[own++];
            }

            bool isShared = own < Terms.Length && Terms[own].Variable == variable;
            double sum = factor * coefficient + (isShared ? Terms[own++].Coefficient : 0);
            if (sum != 0)
            {
                merged[count++] = (variable, sum);
            }
        }

        Terms.AsSpan(own).CopyTo(merged.AsSpan(count));
        Array.Resize(ref merged, count + Terms.Length - own);
        return new(constant, merged);
    }

    public double At(double[] solution)
    {
        double sum = Constant;
        foreach ((int variable, double coefficient) in Terms)
        {
            sum += coefficient * solution[variable];
        }

        return sum;
    }

    public bool Equals(Amount other) => Constant == other.Constant && Terms.AsSpan().SequenceEqual(other.Terms);

    public override int GetHashCode() => HashCode.Combine(Constant, Terms.Length, IsConstant ? 0 : Terms[^1].Variable);
}
