/** Call this from your payment provider's webhook, once you have checked its signature. */
export async function onPaymentEvent({ admin }, event) {
  const owner = `tenant:${event.teamId}`;
  if (event.type === 'subscribed') {
    await admin.owners.update({ owner, plan: event.plan, billing_anchor: event.periodStart });
  } else if (event.type === 'cancelled') {
    await admin.owners.update({ owner, plan: null });
  } else if (event.type === 'bought_tokens') {
    // Providers send an event again if they are unsure that it arrived. Its id makes that harmless.
    await admin.owners.addCredits({
      owner,
      meter: 'tokens',
      amount: event.tokens,
      idempotency_key: event.id,
    });
  }
}

/** The tokens to invoice for a period that has ended. `end` is the start of the next. */
export async function tokensToInvoice({ admin }, teamId, start, end) {
  const range = { start_date: start, end_date: new Date(end - 1) };
  const { total } = await admin.owners.usage({ owner: `tenant:${teamId}`, meter: 'tokens', ...range });
  return total;
}
