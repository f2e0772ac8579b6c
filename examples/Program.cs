using SmokFast.Examples;

if (args is ["data", var name, var folder] && Example.All.FirstOrDefault(example => example.Name == name) is { } chosen)
{
    chosen.WriteData(folder);
    return 0;
}

if (args.Length > 0)
{
    Console.Error.WriteLine(
        $"With no arguments, checks every example. 'data NAME FOLDER' writes train.csv and test.csv for one of: {string.Join(", ", Example.All.Select(example => example.Name))}."
    );
    return 2;
}

int failed = 0;
foreach (Example example in Example.All)
{
    (double found, double optimum) = example.Check();
    double gap = Math.Abs(found / optimum - 1);
    failed += gap <= example.Tolerance ? 0 : 1;
    Console.WriteLine(
        $"{example.Name, -12} {found, 10:G6}  optimum {optimum, 10:G6}  gap {100 * gap:F2}% (allowed {100 * example.Tolerance:F1}%)"
    );
}

return failed == 0 ? 0 : 1;
