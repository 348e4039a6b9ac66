/** SQL with its parameters, each as text that Postgres reads as the type that it needs. */
export interface Statement {
  text: string;
  values: (string | null)[];
}
