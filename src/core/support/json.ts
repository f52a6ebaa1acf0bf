/** The fields of a JSON text, which the caller must check. A damaged text has none. */
export function parseObject(text: string): Partial<Record<string, unknown>> {
  try {
    return (JSON.parse(text) as Partial<Record<string, unknown>> | null) ?? {};
  } catch {
    return {};
  }
}
