using SmokFast;
using SmokFast.Examples.Service;

if (args is not [var policyFile, ..] || !int.TryParse(args.ElementAtOrDefault(1) ?? "5080", out int port))
{
    Console.Error.WriteLine("Usage: Service POLICY.json [PORT]");
    return 2;
}

await using WebApplication service = PolicyService.Create(Policy.Load(policyFile), port);
await service.RunAsync();
return 0;
