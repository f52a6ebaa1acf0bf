/** Answers that are shared within one scan, and forgotten with it. */
export class Memo {
  private readonly answers = new Map<string, Promise<unknown>>();

  once<T>(key: string, compute: () => Promise<T>): Promise<T> {
    let answer = this.answers.get(key) as Promise<T> | undefined;
    if (!answer) this.answers.set(key, (answer = compute()));
    return answer;
  }
}
