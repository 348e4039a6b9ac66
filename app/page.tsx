import { redirect } from 'next/navigation';
import { HOME_PATH } from '@/lib/platform/supabase/next-path';

export default function Home() {
  redirect(HOME_PATH);
}
