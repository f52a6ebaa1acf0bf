export interface Subscription {
  dispose(): void;
}

/** One typed event. */
export class Emitter<T = void> {
  private readonly listeners = new Set<(value: T) => void>();

  readonly subscribe = (listener: (value: T) => void): Subscription => {
    this.listeners.add(listener);
    return { dispose: () => void this.listeners.delete(listener) };
  };

  emit(value: T): void {
    for (const listener of [...this.listeners]) {
      try {
        listener(value);
      } catch (error) {
        // A faulty listener must not abandon a lock halfway through its protocol.
        process.emitWarning(error instanceof Error ? error : String(error));
      }
    }
  }
}
