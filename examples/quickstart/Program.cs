using SmokFast;

Problem problem = new ProblemBuilder(stages: 1)
    .Covariates("heat").Uncertain("demand").Decision("order", min: "0")
    .Minimize("max(order - demand, 0) + 3 * max(demand - order, 0)").Build();
double[] history = [.. Enumerable.Range(0, 500).SelectMany(day => new double[] { day % 30, 2 * (day % 30) + day % 7 })];
Policy policy = Trainer.Train(new PathSet(problem, history)).Policy;

double[] order = new double[1];
policy.Decide([25], order);
Console.WriteLine($"At 25 degrees, order {order[0]:F0}."); // At 25 degrees, order 55.
