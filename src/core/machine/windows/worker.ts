/** The entry of the thread that calls Windows. */
import { serve } from '../native-thread';

void serve(async () => (await import('./native')).calls);
