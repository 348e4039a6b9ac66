/** The tokens to invoice for one of a team's months. `end` is the start of the next. */
export async function tokensToInvoice({ admin }, teamId, start, end) {
  const month = { start_date: start, end_date: end };
  const usage = await admin.owners.usage({
    owner: `tenant:${teamId}`,
    meter: 'tokens',
    mode: 'live',
    ...month,
  });
  return usage.total - usage.credited;
}
