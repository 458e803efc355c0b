/** The checks of {@code pkcs11rpc doctor}. */
@NullMarked
package org.pkcs11rpc.cli.doctor;

import org.jspecify.annotations.NullMarked;
