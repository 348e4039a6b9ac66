import { describeFailure } from '../failure';

/** Undoes steps in reverse order. One that fails is reported and does not hold up the rest. */
export class Cleanup {
  private readonly steps: (() => unknown)[] = [];

  add(step: () => unknown): void {
    this.steps.push(step);
  }

  readonly run = async (): Promise<void> => {
    for (const step of this.steps.splice(0).reverse()) {
      try {
        await step();
      } catch (error) {
        console.error(`While stopping: ${describeFailure(error)}`);
      }
    }
  };
}
