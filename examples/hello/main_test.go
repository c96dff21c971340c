package main

func Example() {
	main()
	// Output: 001010123456789
}
