/** Lets callers share one question to a program, each with its own patience, and keeps the answer for a while. */
import { onCancel } from '../support/cancellation';

export interface Asker {
  /** When it stops waiting. */
  readonly signal: AbortSignal;
  /** It takes no kept answer that says only that another gave up. */
  readonly isPatient: boolean;
}

interface Question<T> {
  readonly answer: Promise<T>;
  readonly stop: AbortController;
  waiting: number;
  isAnswered: boolean;
}

export class SharedAnswers<T> {
  private readonly questions = new Map<string, Question<T>>();

  constructor(private readonly keepMs: (answer: T) => number) {}

  clear(): void {
    for (const [key, { isAnswered }] of this.questions) if (isAnswered) this.questions.delete(key);
  }

  /** Gives `undefined` if the asker gave up. `ask` never throws, and is stopped once nobody waits. */
  get(key: string, asker: Asker, ask: (signal: AbortSignal) => Promise<T>): Promise<T | undefined> {
    const known = this.questions.get(key);
    const question = known && !(asker.isPatient && known.stop.signal.aborted) ? known : this.start(key, ask);
    if (question.isAnswered) return question.answer;
    question.waiting++;
    return new Promise((resolve) => {
      const stopListening = onCancel(asker.signal, () => {
        if (--question.waiting === 0) question.stop.abort();
        resolve(undefined);
      });
      void question.answer.then(resolve).finally(stopListening);
    });
  }

  private start(key: string, ask: (signal: AbortSignal) => Promise<T>): Question<T> {
    const stop = new AbortController();
    const question = { answer: ask(stop.signal), stop, waiting: 0, isAnswered: false };
    this.questions.set(key, question);
    void question.answer.then((answer) => {
      question.isAnswered = true;
      setTimeout(() => this.questions.get(key) === question && this.questions.delete(key), this.keepMs(answer)).unref();
    });
    return question;
  }
}
