/* Sends the self-test's result to the UART, and stops the simulator. */
#include <avr/interrupt.h>
#include <avr/io.h>
#include <avr/sleep.h>
#include <stdio.h>

int m_selftest(void);

int main(void)
{
    char text[40];
    const char *letter;

    sprintf(text, "%d-bit int, result %d\n", 8 * (int)sizeof(int), m_selftest());
    UCSR0B = 1 << TXEN0;
    for (letter = text; *letter; letter++) {
        loop_until_bit_is_set(UCSR0A, UDRE0);
        UDR0 = *letter;
    }
    loop_until_bit_is_set(UCSR0A, UDRE0);
    cli();
    sleep_mode();
    return 0;
}
