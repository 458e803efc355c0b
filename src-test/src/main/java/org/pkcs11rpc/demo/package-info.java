/** The program behind {@code ./demo}. */
@NullMarked
package org.pkcs11rpc.demo;

import org.jspecify.annotations.NullMarked;
