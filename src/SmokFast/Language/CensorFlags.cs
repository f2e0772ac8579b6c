namespace SmokFast.Language;

/// <summary>A <c>censored</c> expression may name columns that the problem does not declare, such as <c>sold_out</c>.</summary>
internal static class CensorFlags
{
    /// <summary>Those columns, each shaped like the first value that it censors.</summary>
    public static QuantitySpec[] Of(ProblemSpec spec)
    {
        HashSet<string> known = [SpecChecks.StageName, .. spec.Declarations().Select(declaration => declaration.Name)];
        List<QuantitySpec> flags = [];
        foreach (QuantitySpec quantity in spec.Uncertain.Where(quantity => quantity.Censored is not null))
        {
            foreach (string name in Parser.Condition(quantity.Censored!).Names().Where(known.Add))
            {
                flags.Add(new(name, quantity.Over, quantity.Stages) { Place = quantity.Place });
            }
        }

        return [.. flags];
    }
}
