using SmokFast;
using SmokFast.Examples.Service;

if (args is not [var policyFile, ..] || !int.TryParse(args.ElementAtOrDefault(1) ?? "5080", out int port))
{
    Console.Error.WriteLine("Usage: Service POLICY.json [PORT [SERIES_FOLDER]]");
    return 2;
}

await using WebApplication service = PolicyService.Create(
    Policy.Load(policyFile),
    port,
    args.ElementAtOrDefault(2) ?? "series"
);
await service.RunAsync();
return 0;
